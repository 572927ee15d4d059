// One mark on the canvas. robustlab/charts/chart.py says what each kind means.
import { paintHeat } from "./heat.js";
import { paintMarkers } from "./markers.js";

const DASHES = { "--": [3.7, 1.6], "-.": [6.4, 1.6, 1, 1.6], ":": [1, 1.65] };
const HATCH_PIXELS = 6;

/** A rule with a handle follows its control at once, whatever picture is up. */
export function placeOf(rule, values) {
  if (!rule.handle || !(rule.handle.control in values)) return rule.at;
  const value = values[rule.handle.control];
  return value === null ? null : rule.handle.origin + rule.handle.step * value;
}

function paintSpread(context, { x: xs, spread: [low, high] }, { x, y }) {
  const known = [...xs.keys()].filter((index) => Number.isFinite(low[index] + high[index]));
  context.beginPath();
  for (const index of known) context.lineTo(x.pixel(xs[index]), y.pixel(low[index]));
  for (const index of known.reverse()) context.lineTo(x.pixel(xs[index]), y.pixel(high[index]));
  context.globalAlpha = 0.16;
  context.fill();
}

function paintLine(context, mark, frame, look) {
  const { style, faint } = mark;
  if (mark.spread) paintSpread(context, mark, frame);
  context.globalAlpha = faint ? 0.25 : 1;
  context.lineWidth = style.width * look.point * (faint ? 2 : 1);
  context.setLineDash((DASHES[style.dashes] ?? []).map((length) => length * context.lineWidth));
  context.beginPath();
  const places = [];
  let joined = false;
  for (let index = 0; index < mark.x.length; index++) {
    const [x, y] = [frame.x.pixel(mark.x[index]), frame.y.pixel(mark.y[index])];
    const known = Number.isFinite(x + y);
    if (known && style.dashes !== "none") context[joined ? "lineTo" : "moveTo"](x, y);
    if (known && style.marker && Math.abs(x - frame.left - frame.width / 2) < frame.width / 2 + 9) places.push(x, y);
    joined = known;
  }
  context.stroke();
  paintMarkers(context, style.marker, (style.size * look.point) / 1.7, places);
}

function paintBars(context, mark, frame) {
  context.beginPath();
  mark.x.forEach((place, index) => {
    const across = [place - mark.width / 2, place + mark.width / 2];
    const along = [mark.base[index], mark.base[index] + mark.y[index]];
    const [left, right] = (mark.sideways ? along : across).map(frame.x.pixel);
    const [bottom, top] = (mark.sideways ? across : along).map(frame.y.pixel);
    if (mark.y[index]) context.rect(left, top, right - left, bottom - top);
  });
  context.lineWidth = 1;
  context.stroke();
  context.globalAlpha = mark.style.hatch ? 0.25 : 0.7;
  context.fill();
  if (!mark.style.hatch) return;
  context.clip();
  context.beginPath();
  for (let x = frame.left - frame.height; x < frame.left + frame.width; x += HATCH_PIXELS) {
    context.moveTo(x, frame.top + frame.height);
    context.lineTo(x + frame.height, frame.top);
  }
  context.globalAlpha = 0.7;
  context.stroke();
}

function paintRule(context, mark, frame, look, values) {
  const at = placeOf(mark, values) ?? Number.NaN;
  const [x, y] = mark.level ? [frame.x.range, [at, at]] : [[at, at], frame.y.range];
  paintLine(context, { x, y, style: mark.style }, frame, look);
}

function paintNote(context, mark, { x, y }, look) {
  if (mark.x === null || mark.y === null) return;
  const font = look.font(mark.bold ? "bold" : "", mark.size);
  Object.assign(context, { font, textAlign: mark.align, textBaseline: "middle", strokeStyle: look.paper, lineWidth: 3 });
  const placed = [mark.text, x.pixel(mark.x), y.pixel(mark.y) - mark.lift * mark.size * look.em];
  if (mark.bold) context.strokeText(...placed);
  context.fillText(...placed);
}

const PAINTERS = { line: paintLine, bars: paintBars, heat: paintHeat, rule: paintRule, note: paintNote };

export function paintMark(context, mark, frame, look, values = {}) {
  context.save();
  context.strokeStyle = context.fillStyle = look.colour(mark.style?.colour ?? mark.colour ?? "#000000");
  context.lineJoin = "round";
  PAINTERS[mark.kind](context, mark, frame, look, values);
  context.restore();
}
