// Plays and downloads what the kernel sends. Messages are not widget state, so no notebook ever stores them.
let playing = null;

function initialize({ model }) {
  model.on("msg:custom", (message, [content]) => {
    const url = URL.createObjectURL(new Blob([content], { type: message.type }));
    if (message.download) {
      Object.assign(document.createElement("a"), { href: url, download: message.download }).click();
    } else {
      playing?.pause();
      playing = new Audio(url);
      playing.play().catch(() => {}); // The next sound may cut this one off before it starts.
    }
    setTimeout(() => URL.revokeObjectURL(url), 60000);
  });
}

export default { initialize, render() {} };
