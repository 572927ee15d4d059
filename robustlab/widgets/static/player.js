// Buttons that play a slider through its positions, pause it, and step it on.
import { button, write } from "./dom.js";
import { countOf, nearestIndex, valueAt } from "./positions.js";

const BEAT_MS = 800;

export function player(session, name, spec) {
  let timer = null;
  const place = () => nearestIndex(spec, session.values[name]);
  const atEnd = () => place() === countOf(spec) - 1;
  function advance() {
    session.activeSlider = name;
    session.change(name, valueAt(spec, atEnd() ? 0 : place() + 1));
  }
  function pause() {
    clearInterval(timer);
    timer = null;
    write(play, "Play");
  }
  function start() {
    let reached;
    function beat() {
      // Whatever else has moved the slider, such as Reset, has taken over.
      if (reached !== undefined && (place() !== reached || !play.isConnected)) return pause();
      if (session.tab.views.some((view) => session.isBusy(view))) return;
      advance();
      reached = place();
      if (atEnd()) pause();
    }
    timer = setInterval(beat, BEAT_MS);
    write(play, "Pause");
    beat();
  }
  const play = button("Play", () => (timer === null ? start() : pause()), { className: "rl-button rl-play" });
  function step() {
    pause();
    advance();
  }
  return [play, button("Step", step)];
}
