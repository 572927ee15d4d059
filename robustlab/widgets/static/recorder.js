// Records or uploads, and sends the bytes in pieces: Jupyter closes its socket on a message above 10 MB.
import { button, element, isShown } from "./dom.js";
import { rawMicrophone, refusal, WATCH_MS } from "./microphone.js";

const PIECE_BYTES = 4 << 20;

const cause = (error) => `${error?.name ?? "Error"}: ${error?.message ?? "no reason given"}`;

export function recording(session, control, spec, say) {
  const record = button("● Record", null, { hidden: !spec.seconds });
  const upload = button("Upload…");
  const input = element("input", "", { type: "file", hidden: true });
  const fail = (text) => say(text, true);
  let uploads = 0;

  async function send(blob, name) {
    const thisUpload = ++uploads;
    // Of a file over the limit the kernel needs only the size, to refuse it.
    const length = blob.size > spec.megabytes * 1e6 ? 0 : blob.size;
    try {
      for (let start = 0; start === 0 || start < length; start += PIECE_BYTES) {
        const piece = await blob.slice(start, Math.min(start + PIECE_BYTES, length)).arrayBuffer();
        if (thisUpload !== uploads) return;
        say(`Sending ${name}… ${Math.round((100 * start) / (length || 1))}%`);
        await session.act({ do: "upload", control, name, start, size: blob.size }, piece);
      }
      say("");
    } catch (error) {
      fail(`${name} could not be sent (${cause(error)}). Try again.`);
    }
  }

  let recorder = null;
  function start(stream) {
    const pieces = [];
    let timer = null;
    function finish() {
      clearInterval(timer);
      for (const track of stream.getTracks()) track.stop();
      recorder = null;
      record.textContent = "● Record";
    }
    function abort(error) {
      if (recorder) recorder.onstop = null; // It follows an error, and would send half a recording.
      finish();
      fail(`The browser could not record (${cause(error)}). Try again, or upload a file.`);
    }
    try {
      recorder = new MediaRecorder(stream);
      recorder.ondataavailable = (event) => pieces.push(event.data);
      recorder.onerror = (event) => abort(event.error);
      recorder.onstop = () => {
        finish();
        send(new Blob(pieces), "your recording");
      };
      recorder.start();
    } catch (error) {
      return abort(error);
    }
    const deadline = performance.now() + 1000 * spec.seconds;
    timer = setInterval(() => {
      if (performance.now() >= deadline || !isShown(record)) recorder.stop();
    }, WATCH_MS);
    record.textContent = "■ Done";
    say(spec.seconds > 10 ? "Speak now." : "Say one word now.");
  }

  record.onclick = async () => {
    if (recorder) {
      if (recorder.state === "recording") recorder.stop();
      return;
    }
    record.disabled = true; // A second click would open a second stream.
    try {
      start(await rawMicrophone());
    } catch (error) {
      fail(refusal(error));
    }
    record.disabled = false;
  };
  upload.onclick = () => input.click();
  input.onchange = async () => {
    const [file] = input.files;
    if (file) await send(file, file.name);
    input.value = "";
  };
  return Object.assign(element("div", "rl-control rl-recorder", {}, record, upload, input), { update() {} });
}
