// What lies over one plot of the canvas: the cursor, its reading, the playhead, and the bar that pans.
import { element, place, resize, write } from "./dom.js";
import { HELP, listen } from "./gestures.js";
import { axisKey } from "./lens.js";
import { placeOf } from "./marks.js";
import { playhead } from "./outlet.js";
import { nearestIndex, valueAt } from "./positions.js";
import { readAt } from "./reading.js";

const PAN_STEPS = 10000;

export function overlay({ session, lens, view, index }) {
  const owner = `${view}/${index}`;
  const [line, head] = ["rl-cursor", "rl-playhead"].map((name) => element("div", name, { hidden: true }));
  const reading = element("div", "rl-reading", { hidden: true, role: "status" });
  const area = element("div", "rl-plot", { tabIndex: 0, role: "application" }, line, head, reading);
  const bar = element("input", "rl-pan", { type: "range", max: PAN_STEPS, "aria-label": "Pan", hidden: true });
  const node = element("div", "rl-overlay", {}, area, bar);
  let frame;

  const handle = () => frame.plot.marks.find((mark) => mark.handle && mark.handle.control in session.values);
  function grab(x) {
    const { control, origin, step } = handle().handle;
    const slider = session.controls[control];
    session.activeSlider = control;
    session.change(control, valueAt(slider, nearestIndex(slider, (x - origin) / step)));
  }
  const zoom = (side, range) => lens.zoom(frame.plot[side], side, owner, range);
  listen(area, {
    frame: () => frame,
    cursor: () => (lens.cursor?.owner === owner ? lens.cursor : null),
    handle: () => (handle() ? placeOf(handle(), session.values) : null),
    point: (x, y) => lens.point({ key: axisKey(frame.plot.x), yKey: axisKey(frame.plot.y), x, y, owner }),
    leave() {
      if (lens.cursor?.owner === owner) lens.point(null);
    },
    grab,
    zoom,
    select(ranges) {
      const isAll = !ranges.x && !ranges.y;
      const { selects } = session.plan.views[view];
      if (selects) session.act({ do: "select", view, ranges });
      for (const side of ["x", "y"]) {
        if (isAll || (ranges[side] && !selects)) zoom(side, ranges[side] ?? null);
      }
    },
    click(x, y) {
      if (session.plan.views[view].clicks) return session.act({ do: "click", view, at: [index, x, y] });
      if (handle()) grab(x);
      if (frame.plot.sound && session.plan.sounds) session.act({ do: "play", which: frame.plot.sound, from: x });
    },
  });
  const slack = () => frame.plot.x.high - frame.plot.x.low - (frame.x.range[1] - frame.x.range[0]);
  bar.oninput = () => {
    const start = frame.plot.x.low + (bar.value / PAN_STEPS) * slack();
    zoom("x", [start, start + frame.x.range[1] - frame.x.range[0]]);
  };

  function standAt(mover, x) {
    const across = x === null ? -1 : frame.x.pixel(x) - frame.left;
    mover.hidden = !(across >= 0 && across <= frame.width);
    if (!mover.hidden) mover.style.transform = `translateX(${across}px)`;
    return across;
  }

  node.fit = (arranged) => {
    frame = arranged;
    const { plot } = frame;
    place(node, frame);
    area.setAttribute("aria-label", `${plot.title || "Plot"}: ${plot.y.label} against ${plot.x.label}. ${HELP}`);
    area.classList.toggle("rl-clickable", session.plan.views[view].clicks || Boolean(plot.sound || handle()));
    bar.hidden = !lens.zoomOf(plot.x, "x", owner);
    if (!bar.hidden) bar.value = ((frame.x.range[0] - plot.x.low) / slack()) * PAN_STEPS;
  };
  node.showPlayhead = () => standAt(head, frame.plot.sound ? playhead(session) : null);
  node.showCursor = (marks, look) => {
    const { cursor } = lens;
    const here = cursor?.owner === owner;
    const across = standAt(line, here || cursor?.key === axisKey(frame.plot.x) ? cursor.x : null);
    const sameHeight = frame.plot.marks.some((mark) => mark.kind === "heat") && cursor?.yKey === axisKey(frame.plot.y);
    const rows = line.hidden ? [] : readAt(frame, marks, cursor.x, here || sameHeight ? cursor.y : null);
    const listed = here ? rows : rows.slice(1);
    reading.hidden = !listed.length;
    reading.classList.toggle("rl-left", across > frame.width / 2);
    const makeRow = () => element("div", "", {}, element("span"), element("b"));
    resize(reading, listed.length, makeRow).forEach(({ children: [name, value] }, row) => {
      write(name, listed[row].label.split(";")[0]);
      write(value, listed[row].text);
      name.style.borderColor = listed[row].colour ? look.colour(listed[row].colour) : "transparent";
    });
  };
  return node;
}
