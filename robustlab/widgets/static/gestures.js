// The pointer and the keys in one plot.
import { element, place } from "./dom.js";
import { usesKey } from "./keys.js";
import { stepped } from "./reading.js";

const CLICK_PIXELS = 5;
const BOX_PIXELS = 24;
const GRIP_PIXELS = 7;
const ARROWS = { ArrowLeft: ["x", -1], ArrowRight: ["x", 1], ArrowDown: ["y", -1], ArrowUp: ["y", 1] };

export const HELP =
  "Drag to zoom, Shift-drag to pan. Keys: arrows move the cursor, Enter clicks, + and − zoom, Shift-arrows pan, " +
  "0 shows all.";

/**
 * `plot` gives the present `frame()`, the `cursor()` if it is here, and where its `handle()` stands; and takes
 * `point(x, y)`, `leave()`, `click(x, y)`, `grab(x)`, `zoom(side, range)` and `select({ x, y })`, in which a side
 * may be missing. With neither it shows all.
 */
export function listen(node, plot) {
  let drag = null;
  const box = element("div", "rl-box", { hidden: true });
  node.append(box);

  function at(event) {
    const frame = plot.frame();
    const bounds = node.getBoundingClientRect();
    const across = Math.min(Math.max(event.clientX - bounds.left, 0), frame.width);
    const down = Math.min(Math.max(event.clientY - bounds.top, 0), frame.height);
    return { across, down, x: frame.x.value(frame.left + across), y: frame.y.value(frame.top + down) };
  }
  function onHandle({ across }) {
    const frame = plot.frame();
    const handle = plot.handle();
    return handle !== null && Math.abs(frame.x.pixel(handle) - frame.left - across) < GRIP_PIXELS;
  }
  function pan(side, [low, high], fraction) {
    plot.zoom(side, [low + fraction * (high - low), high + fraction * (high - low)]);
  }
  function magnify(centre, factor) {
    plot.zoom("x", plot.frame().x.range.map((end) => centre + (end - centre) / factor));
  }
  const showAll = () => plot.select({});
  const sidesOf = (from, to) => ({
    x: Math.abs(to.across - from.across) > CLICK_PIXELS,
    y: Math.abs(to.down - from.down) > BOX_PIXELS,
  });

  node.onpointerdown = (event) => {
    if (event.button) return;
    const from = at(event);
    drag = { from, frame: plot.frame(), kind: event.shiftKey ? "pan" : onHandle(from) ? "grab" : "zoom" };
    node.setPointerCapture(event.pointerId);
  };
  node.onpointermove = (event) => {
    const to = at(event);
    plot.point(to.x, to.y);
    if (!drag) return node.classList.toggle("rl-grip", onHandle(to));
    const { from, frame, kind } = drag;
    const sides = sidesOf(from, to);
    drag.moved ||= sides.x || sides.y;
    if (kind === "grab") return plot.grab(to.x);
    if (kind === "pan") {
      pan("x", frame.x.range, (from.across - to.across) / frame.width);
      return pan("y", frame.y.range, (to.down - from.down) / frame.height);
    }
    const stretch = (zoomed, name, whole) =>
      zoomed ? [Math.min(from[name], to[name]), Math.abs(from[name] - to[name])] : [0, whole];
    const [left, width] = stretch(sides.x, "across", frame.width);
    const [top, height] = stretch(sides.y, "down", frame.height);
    box.hidden = !sides.x && !sides.y;
    place(box, { left, top, width, height });
  };
  node.onpointerup = (event) => {
    if (!drag) return;
    const { from, kind, moved } = drag;
    const to = at(event);
    node.onpointercancel();
    if (!moved) return plot.click(to.x, to.y);
    const sides = Object.entries(sidesOf(from, to)).filter(([, isSelected]) => isSelected);
    const ranges = sides.map(([side]) => [side, [Math.min(from[side], to[side]), Math.max(from[side], to[side])]]);
    if (kind === "zoom" && ranges.length) plot.select(Object.fromEntries(ranges));
  };
  node.onpointercancel = () => {
    drag = null;
    box.hidden = true;
  };
  node.onpointerleave = node.onblur = plot.leave;
  node.ondblclick = showAll;

  // A plain wheel is left to the page. A pinch on a trackpad arrives as Ctrl and the wheel.
  function wheel(event) {
    const sideways = event.shiftKey ? event.deltaX || event.deltaY : event.deltaX;
    if (event.ctrlKey) magnify(at(event).x, Math.exp(-Math.min(Math.max(event.deltaY, -40), 40) / 100));
    else if (event.shiftKey || Math.abs(sideways) > Math.abs(event.deltaY)) {
      pan("x", plot.frame().x.range, sideways / plot.frame().width);
    } else return;
    event.preventDefault();
  }
  node.addEventListener("wheel", wheel, { passive: false });

  node.onkeydown = (event) => {
    if (!usesKey(event)) return;
    const frame = plot.frame();
    const middle = (side) => (frame[side].range[0] + frame[side].range[1]) / 2;
    const cursor = plot.cursor() ?? { x: plot.handle() ?? middle("x"), y: middle("y") };
    const [side, direction] = ARROWS[event.key] ?? [];
    if (side && event.shiftKey) pan(side, frame[side].range, direction / 4);
    else if (side) {
      const to = { ...cursor, [side]: stepped(frame, side, cursor[side], direction) };
      plot.point(to.x, to.y);
    } else if (event.key === "Enter" || event.key === " ") plot.click(cursor.x, cursor.y);
    else if ("+=-".includes(event.key)) magnify(cursor.x, event.key === "-" ? 0.5 : 2);
    else if (event.key === "0") showAll();
    event.preventDefault();
  };
}
