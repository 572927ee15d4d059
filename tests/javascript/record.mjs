// Paints a packed chart, given on the standard input, and prints what was written and drawn in each plot.
import { readFileSync } from "node:fs";
import { arrange, wholeRange } from "../../robustlab/widgets/static/layout.js";
import { paintMark } from "../../robustlab/widgets/static/marks.js";
import { unpack } from "../../robustlab/widgets/static/wire.js";

const { shape, numbers } = JSON.parse(readFileSync(0, "utf8"));
const chart = unpack(shape, Buffer.from(numbers, "base64"));
const look = { em: 13, point: 1, colour: (hex) => hex, font: () => "", measure: (text) => 7 * text.length };

/** What the canvas is told of a mark, in the axes' own units. */
function painted(mark, frame) {
  if (mark.kind === "heat") return { span: mark.span, limits: mark.limits, values: [...mark.values] };
  const places = [];
  const at = (x, y) => places.push([frame.x.value(x), frame.y.value(y)]);
  const calls = {
    moveTo: at,
    lineTo: at,
    fillText: (_, x, y) => at(x, y),
    rect: (x, y, width, height) => [at(x, y + height), at(x + width, y)],
    clip: () => Object.assign(calls, { moveTo() {}, lineTo() {} }), // Hatching follows.
  };
  const context = new Proxy(calls, { get: (target, name) => target[name] ?? (() => {}) });
  // As a plain line, so that the corners of markers are not taken for data.
  const style = mark.style && { ...mark.style, marker: "", dashes: "-" };
  paintMark(context, { ...mark, style, lift: 0 }, frame, look);
  // A lift is in heights of the type, which the two renderers size differently.
  let lift = 0;
  calls.fillText = (_, __, y) => {
    lift = (frame.y.pixel(mark.y) - y) / (mark.size * look.em);
  };
  if (mark.kind === "note") paintMark(context, mark, frame, look);
  return { places, lift, colour: calls.strokeStyle };
}

const { frames } = arrange(chart, 900, 400, look, (index, side) => wholeRange(chart.plots[index][side]));
const described = frames.map((frame) => ({
  ranges: frame.ranges,
  ticks: frame.ticks,
  height: frame.height,
  legend: frame.header.items.filter((item) => item.mark).map((item) => item.mark.label),
  marks: frame.plot.marks.map((mark) => painted(mark, frame)),
}));
console.log(JSON.stringify(described));
