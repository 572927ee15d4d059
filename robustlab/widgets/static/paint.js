// A whole chart on the canvas: axes, marks, titles and legends.
import { KEY_EMS, RAMP_EMS, scale } from "./layout.js";
import { paintMark } from "./marks.js";

/** Whether `mark` has been hidden by a click on its legend entry. `hidden` holds "plot's index/label". */
export const isHidden = (hidden, index, mark) => Boolean(mark.style) && hidden.has(`${index}/${mark.label}`);

export function paintChart(context, { frames }, look, values, hidden) {
  frames.forEach((frame, index) => {
    paintAxes(context, frame, look);
    context.save();
    context.beginPath();
    context.rect(frame.left, frame.top, frame.width, frame.height);
    context.clip();
    for (const mark of frame.plot.marks) {
      if (!isHidden(hidden, index, mark)) paintMark(context, mark, frame, look, values);
    }
    context.restore();
    for (const item of frame.header.items) {
      paintHeaderItem(context, item, look, item.mark && isHidden(hidden, index, item.mark));
    }
  });
}

function text(context, words, x, y, { align = "center", turn = 0, most } = {}) {
  context.save();
  context.translate(x, y);
  context.rotate(turn);
  Object.assign(context, { textAlign: align, textBaseline: "middle" });
  context.fillText(words, 0, 0, most);
  context.restore();
}

/** Those ticks whose texts do not touch. */
function withoutOverlap(ticks, pixel, sizeOf) {
  let last = null;
  return ticks.filter(([place, words]) => {
    const label = { at: pixel(place), size: sizeOf(words) };
    if (last && Math.abs(label.at - last.at) < (label.size + last.size) / 2) return false;
    last = label;
    return true;
  });
}

function paintAxes(context, frame, look) {
  const { left, top, width, height, plot, x, y, slanted } = frame;
  const { em } = look;
  const bottom = top + height;
  const across = withoutOverlap(frame.ticks.x, x.pixel, (words) => (slanted ? em : look.measure(words) + 3));
  const up = withoutOverlap(frame.ticks.y, y.pixel, () => em);
  function lines(colour, segments) {
    context.strokeStyle = colour;
    context.lineWidth = 1;
    context.beginPath();
    for (const segment of segments) {
      const [x0, y0, x1, y1] = segment.map((pixel) => Math.round(pixel - 0.5) + 0.5);
      context.moveTo(x0, y0);
      context.lineTo(x1, y1);
    }
    context.stroke();
  }
  const uprights = (from, to) => across.map(([at]) => [x.pixel(at), from, x.pixel(at), to]);
  const levels = (from, to) => up.map(([at]) => [from, y.pixel(at), to, y.pixel(at)]);
  if (!plot.marks.some((mark) => mark.kind === "heat")) {
    lines(look.grid, [...uprights(top, bottom), ...levels(left, left + width)]);
  }
  const spines = [
    [left - 1, top, left - 1, bottom + 1],
    [left - 1, bottom + 1, left + width, bottom + 1],
  ];
  lines(look.ink, [...spines, ...uprights(bottom + 1, bottom + 4), ...levels(left - 4, left - 1)]);

  Object.assign(context, { font: look.font(), fillStyle: look.ink });
  const slant = slanted ? { align: "right", turn: -Math.PI / 4 } : {};
  for (const [at, words] of across) text(context, words, x.pixel(at), bottom + 0.9 * em, slant);
  const room = left - frame.outer - 0.5 * em;
  for (const [at, words] of up) text(context, words, left - 0.5 * em, y.pixel(at), { align: "right", most: room });
  if (plot.labelsX) text(context, plot.x.label, left + width / 2, bottom + frame.under - 0.65 * em, { most: width });
  text(context, plot.y.label, frame.outer + 0.65 * em, top + height / 2, { turn: -Math.PI / 2, most: height + em });
}

function paintHeaderItem(context, item, look, struck) {
  const { left, top, height, mark, heat } = item;
  const { em } = look;
  const middle = top + height / 2;
  const write = (words, x) => text(context, words, x, middle, { align: "left" });
  const start = heat ? left + look.measure(item.ends[0]) : 0;
  Object.assign(context, { font: look.font(item.title ? "bold" : ""), fillStyle: look.ink });
  if (item.title) return write(item.title, left);
  if (heat) {
    write(item.ends[0], left);
    write(item.ends[1], start + RAMP_EMS * em);
    const ramp = context.createLinearGradient(start, 0, start + RAMP_EMS * em, 0);
    for (const [index, colour] of heat.colours.entries()) ramp.addColorStop(index / (heat.colours.length - 1), colour);
    context.fillStyle = ramp;
    return context.fillRect(start, middle - 0.35 * em, RAMP_EMS * em, 0.7 * em);
  }
  write(mark.label, left + KEY_EMS * em);
  if (struck) return context.fillRect(left, middle, item.width, 1);
  const width = (KEY_EMS - 0.3) * em;
  const key = { left, top, width, height, x: scale([0, 1], left, left + width), y: scale([0, 1], top + height, top) };
  const style = { ...mark.style, size: Math.min(Math.max(mark.style.size, 4.5), 7) };
  const samples =
    mark.kind === "bars"
      ? [{ kind: "bars", x: [0.5], y: [0.5], base: [0.25], width: 0.9, style }]
      : [
          { kind: "line", x: [0, 1], y: [0.5, 0.5], style: { ...style, marker: "" } },
          { kind: "line", x: [0.5], y: [0.5], style },
        ];
  for (const sample of samples) paintMark(context, sample, key, look);
}
