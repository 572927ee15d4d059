// What lies under the cursor.
import { numberText, placeText } from "./ticks.js";

const REACH_PIXELS = 12;

const isCurve = (mark) =>
  mark.kind === "line" &&
  mark.style.dashes !== "none" &&
  mark.x.every((x, index) => !index || x > mark.x[index - 1]);

function nearest(count, distanceOf) {
  let [best, least] = [-1, Infinity];
  for (let index = 0; index < count; index++) {
    const distance = distanceOf(index);
    if (distance < least) [best, least] = [index, distance];
  }
  return { index: best, distance: least };
}

function onCurve(mark, frame, x, level) {
  const { index, distance } = nearest(mark.x.length, (point) => Math.abs(mark.x[point] - x));
  const beyond = (x < mark.x[0] || x > mark.x.at(-1)) && distance > (frame.x.range[1] - frame.x.range[0]) / 8;
  if (index < 0 || beyond || Number.isNaN(mark.y[index])) return null;
  const spread = mark.spread ? ` (${level(mark.spread[0][index])} to ${level(mark.spread[1][index])})` : "";
  return { x: mark.x[index], text: level(mark.y[index]) + spread };
}

function onPoint(mark, { x: across, y: up }, x, y, level) {
  const gap = (point) => Math.hypot(across.pixel(mark.x[point]) - across.pixel(x), up.pixel(mark.y[point]) - up.pixel(y));
  const { index, distance } = nearest(mark.x.length, gap);
  return distance < REACH_PIXELS ? { x: mark.x[index], text: level(mark.y[index]) } : null;
}

function onBar(mark, frame, x, y) {
  const [place, { range }] = mark.sideways ? [y, frame.x] : [x, frame.y];
  const index = place === null ? -1 : mark.x.findIndex((centre) => Math.abs(centre - place) <= mark.width / 2);
  return index < 0 ? null : { text: numberText(mark.y[index], range[1] - range[0]) };
}

function onCell({ values, shape: [rows, columns], span, limits, spread }, { plot }, x, y) {
  const column = Math.floor(((x - span[0]) / (span[1] - span[0])) * columns);
  const row = Math.floor(((y - plot.y.low) / (plot.y.high - plot.y.low)) * rows);
  const value = column >= 0 && column < columns ? values[row * columns + column] : undefined;
  if (!Number.isFinite(value)) return null;
  const text = (number) => numberText(number, limits[1] - limits[0]);
  const ends = (spread ?? []).map((end) => text(end[row * columns + column]));
  return { text: text(value) + (spread ? ` (${ends.join(" to ")})` : "") };
}

/** Rows of { label, text, colour }, the place first. `y` is null where only a linked plot has the cursor. */
export function readAt(frame, marks, x, y) {
  const { plot } = frame;
  const level = (value) => placeText(plot.y, value, frame.y.range);
  function read(mark) {
    if (mark.kind === "bars") return onBar(mark, frame, x, y);
    if (isCurve(mark)) return onCurve(mark, frame, x, level);
    if (y === null) return null;
    if (mark.kind === "heat") return onCell(mark, frame, x, y);
    return mark.kind === "line" ? onPoint(mark, frame, x, y, level) : null;
  }
  const readings = marks.flatMap((mark) => {
    const found = mark.label && read(mark);
    return found ? [{ ...found, label: mark.label, faint: mark.faint, colour: mark.style?.colour }] : [];
  });
  const rows = [...new Set(readings.map((row) => row.label))].map((label) => {
    const [now, old] = [false, true].map((faint) => readings.find((row) => row.label === label && !row.faint !== faint));
    if (!now) return { ...old, text: `was ${old.text}` };
    return old && old.text !== now.text.split(" (")[0] ? { ...now, text: `${now.text}, was ${old.text}` } : now;
  });
  const snapped = rows.find((row) => "x" in row)?.x ?? x;
  const place = [{ label: plot.x.label, text: placeText(plot.x, snapped, frame.x.range) }];
  const onlyBars = marks.some((mark) => mark.kind === "bars"); // Beside a bar, a height would pass for the bar's.
  const needsHeight = !(rows.length || onlyBars) || marks.some((mark) => mark.kind === "heat" || mark.sideways);
  if (y !== null && needsHeight) place.push({ label: plot.y.label, text: level(y) });
  return [...place, ...rows];
}

/** Where an arrow key takes the cursor: to the next point or cell, or else a fiftieth of the way. */
export function stepped(frame, side, from, direction) {
  const [low, high] = frame[side].range;
  const { marks } = frame.plot;
  const curve = side === "x" && marks.find((mark) => isCurve(mark) && mark.label);
  const next = curve && (direction > 0 ? curve.x.find((x) => x > from + 1e-6) : curve.x.findLast((x) => x < from - 1e-6));
  const heat = marks.find((mark) => mark.kind === "heat" && mark.span[0] <= from && from <= mark.span[1]);
  const cell = side === "x" && heat ? (heat.span[1] - heat.span[0]) / heat.shape[1] : (high - low) / 50;
  let to = from + direction * cell;
  if (frame.plot[side].readings.length) to = Math.round(from) + direction;
  else if (curve) to = next ?? from;
  return to < low || to > high ? from : to;
}
