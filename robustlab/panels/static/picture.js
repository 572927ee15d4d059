// Shows the PNG that the kernel sends. The old picture stays until the new one is decoded, so nothing flickers.
function render({ model, el }) {
  el.classList.add("rl-picture");
  const image = el.appendChild(document.createElement("img"));
  const caption = el.appendChild(document.createElement("div"));
  caption.className = "rl-caption";
  caption.setAttribute("role", "status");

  let url = null;
  function show() {
    const png = model.get("png");
    if (!png || !png.byteLength) return;
    const previous = url;
    url = URL.createObjectURL(new Blob([png], { type: "image/png" }));
    image.src = url;
    if (previous) setTimeout(() => URL.revokeObjectURL(previous), 2000);
  }
  function describe() {
    const error = model.get("error");
    caption.textContent = error || model.get("caption");
    image.alt = model.get("caption");
    el.classList.toggle("rl-error", Boolean(error));
    el.classList.toggle("rl-busy", model.get("busy"));
    el.classList.toggle("rl-clickable", model.get("clickable"));
  }

  image.addEventListener("click", (event) =>
    model.send({ click: [event.offsetX / image.clientWidth, event.offsetY / image.clientHeight] }),
  );
  model.on("change:png", show);
  for (const name of ["caption", "error", "busy"]) model.on(`change:${name}`, describe);
  show();
  describe();
  if (window.devicePixelRatio > 1) model.send({ pixelRatio: window.devicePixelRatio });
}

export default { render };
