// Records or uploads, and sends the bytes in pieces: Jupyter closes its socket on a message above 10 MB.
const PIECE_BYTES = 1 << 20;

function render({ model, el }) {
  el.classList.add("rl-recorder");
  const add = (tag, properties) => el.appendChild(Object.assign(document.createElement(tag), properties));
  const className = "jupyter-button widget-button";
  const record = add("button", { className, textContent: "● Record" });
  const upload = add("button", { className, textContent: "Upload…" });
  const input = add("input", { type: "file", hidden: true });
  const status = add("span", { role: "status" });
  const say = (text) => (status.textContent = text);

  async function send(blob, name) {
    const limit = model.get("max_megabytes");
    if (blob.size > limit * 1e6) {
      return say(`${name} is ${Math.ceil(blob.size / 1e6)} MB, over the limit of ${limit} MB. Cut out the word you need.`);
    }
    say(`Sending ${name}…`);
    const bytes = await blob.arrayBuffer();
    for (let start = 0; start === 0 || start < bytes.byteLength; start += PIECE_BYTES) {
      model.send({ name, start, size: bytes.byteLength }, undefined, [bytes.slice(start, start + PIECE_BYTES)]);
    }
  }

  let recorder = null;
  record.onclick = async () => {
    if (recorder) return recorder.state === "recording" && recorder.stop();
    let stream;
    try {
      // The browser's own noise removal would do the lesson's work for it.
      const audio = { noiseSuppression: false, echoCancellation: false, autoGainControl: false };
      stream = await navigator.mediaDevices.getUserMedia({ audio });
    } catch (error) {
      return say(`No microphone (${error.name}). Allow it for this page, which must be on localhost or https, or upload a file.`);
    }
    const pieces = [];
    const current = (recorder = new MediaRecorder(stream));
    const timer = setTimeout(() => current.stop(), 1000 * model.get("seconds"));
    current.ondataavailable = (event) => pieces.push(event.data);
    current.onstop = () => {
      clearTimeout(timer);
      stream.getTracks().forEach((track) => track.stop());
      recorder = null;
      record.textContent = "● Record";
      send(new Blob(pieces), "your recording");
    };
    current.start();
    record.textContent = "■ Stop";
    say("Say one word now.");
  };
  upload.onclick = () => input.click();
  input.onchange = async () => {
    const [file] = input.files;
    if (file) await send(file, file.name);
    input.value = "";
  };
  model.on("msg:custom", (message) => say(message.status));
}

export default { render };
