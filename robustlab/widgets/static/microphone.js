// An open microphone. It sends the kernel what has come in since the kernel last answered, and shows the level.
import { button, element, isShown, write } from "./dom.js";
import { isPlaying } from "./outlet.js";

const CHUNK_SAMPLES = 512;
export const WATCH_MS = 250;
const MOST_RESUMES = 12;
const PATIENCE_MS = 5000;
const ECHO_MS = 250;
const LOWEST_DB = -70;
const CLIPPING = 0.99;
const LOST = "The microphone was closed, since the kernel does not answer. Wait for any running cell, or run this one again: your takes are kept.";
const HIDDEN = "The microphone was closed, because this panel was hidden.";
const SUSPENDED = "The microphone was closed, because the browser has paused this page's sound. Open it again, or upload a file.";

// It runs on the browser's audio thread.
const CAPTURE = `registerProcessor("capture", class extends AudioWorkletProcessor {
  chunk = new Float32Array(${CHUNK_SAMPLES});
  filled = 0;
  process([[channel]]) {
    for (const sample of channel ?? []) {
      this.chunk[this.filled++] = sample;
      if (this.filled === this.chunk.length) this.port.postMessage(this.chunk);
      this.filled %= this.chunk.length;
    }
    return true;
  }
});`;

/** The browser's own noise removal and gain control would do the lesson's work for it. */
export function rawMicrophone() {
  const audio = { noiseSuppression: false, echoCancellation: false, autoGainControl: false };
  return navigator.mediaDevices.getUserMedia({ audio });
}

export const refusal = (error) =>
  `No microphone (${error.name}). Allow it for this page, which must be on localhost or https, or upload a file.`;

let closeTheOpenOne = null;

/** A page has one open at most. */
export function closeMicrophone() {
  closeTheOpenOne?.();
}

async function capture(stream, context, hear) {
  const url = URL.createObjectURL(new Blob([CAPTURE], { type: "text/javascript" }));
  await context.audioWorklet.addModule(url).finally(() => URL.revokeObjectURL(url));
  const node = new AudioWorkletNode(context, "capture", { numberOfOutputs: 0, channelCount: 1, channelCountMode: "explicit" });
  node.port.onmessage = ({ data }) => hear(data);
  context.createMediaStreamSource(stream).connect(node);
}

function joined(chunks) {
  const samples = new Float32Array(chunks.length * CHUNK_SAMPLES);
  for (const [index, chunk] of chunks.entries()) samples.set(chunk, index * CHUNK_SAMPLES);
  return samples;
}

export function microphone(session, control, _spec, say) {
  const toggle = button("● Open microphone", () => (close ? close() : open()));
  const meter = element("meter", "", { min: LOWEST_DB, max: 0, value: LOWEST_DB, "aria-label": "Microphone level" });
  const readout = element("span", "rl-level");
  const node = element("div", "rl-control rl-microphone", {}, toggle, meter, readout);
  const badge = element("div", "rl-on-air", { role: "status" }, "● Microphone on");
  const tellClosed = () => session.act({ do: "hear", control, rate: null });
  let close = null;

  function showState() {
    write(toggle, close ? "■ Close microphone" : "● Open microphone");
    node.classList.toggle("rl-open", Boolean(close));
    meter.value = LOWEST_DB;
    write(readout, close ? "" : "off");
    if (close) document.body.append(badge);
    else badge.remove();
  }

  let clippedAt = -Infinity;
  function showLevel(samples) {
    const level = 10 * Math.log10(samples.reduce((sum, sample) => sum + sample * sample, 1e-9) / samples.length);
    if (samples.some((sample) => Math.abs(sample) > CLIPPING)) clippedAt = performance.now();
    meter.value = Math.max(level, meter.value - 3); // It falls slowly enough to be read.
    write(readout, performance.now() - clippedAt < 1000 ? "too loud" : `${Math.round(meter.value)} dB`);
  }

  async function listen(stream) {
    let context = null;
    let chunks = [];
    let askedAt = null;
    let playedAt = -Infinity;
    let resumes = 0;
    function stop(reason, failed = true) {
      if (close !== stopQuietly) return;
      close = closeTheOpenOne = null;
      clearInterval(watcher);
      for (const track of stream.getTracks()) track.stop();
      context?.close();
      showState();
      tellClosed();
      if (reason) say(reason, failed);
    }
    const stopQuietly = () => stop();
    async function hear(chunk) {
      if (close !== stopQuietly) return;
      // What the loudspeakers play would be taken for speech.
      if (isPlaying()) playedAt = performance.now();
      if (performance.now() - playedAt < ECHO_MS) return;
      chunks.push(chunk);
      while (askedAt === null && chunks.length && close === stopQuietly) {
        const samples = joined(chunks);
        chunks = [];
        askedAt = performance.now();
        showLevel(samples); // In step with the picture, since each change has the whole page painted again.
        await session.act({ do: "hear", control, rate: context.sampleRate }, samples.buffer);
        askedAt = null;
      }
    }
    const watcher = setInterval(() => {
      // A panel that was closed, cleared or put behind another tab must not go on listening.
      if (session.closed || node.hidden) stop();
      else if (!isShown(node)) stop(HIDDEN, false);
      else if (askedAt !== null && performance.now() - askedAt > PATIENCE_MS) stop(LOST);
      else if (context.state === "running") resumes = 0;
      // A browser may suspend the sound at any time, and the panel would then look open and hear nothing.
      else if (++resumes > MOST_RESUMES) stop(SUSPENDED);
      else context.resume().catch(() => {});
    }, WATCH_MS);
    close = closeTheOpenOne = stopQuietly;
    showState();
    for (const track of stream.getTracks()) track.onended = () => stop("The microphone was disconnected.");
    try {
      context = new AudioContext();
      await capture(stream, context, hear);
    } catch (error) {
      stop(`The browser could not listen (${error.name}: ${error.message}). Try again, or upload a file.`);
    }
  }

  async function open() {
    toggle.disabled = true; // A second click would open a second stream.
    say("");
    try {
      const stream = await rawMicrophone();
      closeMicrophone();
      await listen(stream);
    } catch (error) {
      say(refusal(error), true);
    }
    toggle.disabled = false;
  }

  showState();
  // The page that had it open was reloaded.
  if (session.values[control] !== null && !closeTheOpenOne) tellClosed();
  return Object.assign(node, { update() {} });
}
