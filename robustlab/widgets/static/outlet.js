// Plays and saves what the kernel sends. Messages are not widget state, so no notebook ever stores them.
import { element } from "./dom.js";

let playing = null;
export const speaker = new EventTarget();

export const isPlaying = () => Boolean(playing && !playing.audio.paused);

/** The second that `session`'s sound has reached, or null. */
export function playhead(session) {
  return isPlaying() && playing.session === session ? playing.from + playing.audio.currentTime : null;
}

export function silence() {
  playing?.audio.pause();
}

export function deliver(item, content, session) {
  const url = URL.createObjectURL(new Blob([content], { type: item.saves ? "application/zip" : "audio/wav" }));
  setTimeout(() => URL.revokeObjectURL(url), 60000);
  if (item.saves) return element("a", "", { href: url, download: item.saves }).click();
  silence();
  const audio = new Audio(url);
  audio.currentTime = item.seek ?? 0;
  playing = { audio, session, from: item.from };
  audio.play().catch(() => {}); // The next sound may cut this one off before it starts.
  function tick() {
    speaker.dispatchEvent(new Event("tick"));
    if (!audio.paused) requestAnimationFrame(tick);
  }
  tick();
}
