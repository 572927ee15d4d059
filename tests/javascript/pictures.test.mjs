import assert from "node:assert/strict";
import { test } from "node:test";
import { pixelsOf } from "../../robustlab/widgets/static/heat.js";
import { arrange, wholeRange } from "../../robustlab/widgets/static/layout.js";
import { confined, Lens } from "../../robustlab/widgets/static/lens.js";
import { nearestIndex, outward } from "../../robustlab/widgets/static/positions.js";
import { readAt, stepped } from "../../robustlab/widgets/static/reading.js";
import { unpack } from "../../robustlab/widgets/static/wire.js";

const LOOK = { em: 13, measure: (text) => 7 * text.length };
const axis = (label, low, high, more) => ({ label, low, high, ticks: null, readings: [], ...more });
const plot = (marks, y = axis("y", 0, 10)) => ({ title: "A title", x: axis("x", 0, 4), y, marks, legend: true });
const line = (label, x, y, dashes = "-") => ({ kind: "line", label, x, y, style: { dashes } });
const HEAT = { kind: "heat", label: "dB", values: [1, 2, 3, NaN], shape: [2, 2], span: [0, 4], limits: [1, 3] };
const framesOf = (plots, grid, width = 900, height = 400) =>
  arrange({ plots, grid }, width, height, LOOK, (index, side) => wholeRange(plots[index][side])).frames;
const read = (shown, x, y) => readAt(framesOf([shown], ["A"])[0], shown.marks, x, y).map((row) => `${row.label} ${row.text}`);

test("numbers are read from a buffer at any alignment", () => {
  const bytes = new Uint8Array(13);
  bytes.set(new Uint8Array(new Float32Array([1, 2, 3]).buffer), 1);
  const marks = [{ spread: [{ from: 0, to: 1 }, { from: 1, to: 3 }], handle: null }];
  const [mark] = unpack({ plots: [{ marks }] }, new DataView(bytes.buffer, 1)).plots[0].marks;
  assert.deepEqual(mark.spread.map((edge) => [...edge]), [[1], [2, 3]]);
});

test("stacked plots line up, keep their height, and no legend leaves its cell", () => {
  const many = [..."abcdefgh"].map((letter) => line(letter.repeat(9), [0], [0]));
  for (const width of [350, 700, 1920]) {
    const [upper, lower, side] = framesOf([plot(many), plot([], axis("y", -9000, 0)), plot([])], ["AC", "BC"], width, 100);
    assert.deepEqual([upper.left, upper.width], [lower.left, lower.width]);
    assert.ok(Math.min(upper.height, lower.height) >= 160 && side.top === upper.top && side.height > 2 * upper.height);
    assert.ok(upper.header.items.every((item) => item.left + item.width <= width / 2 && item.top + 13 < upper.top));
  }
});

test("the cursor reads the nearest point of each curve, with its interval", () => {
  const curve = { ...line("a", [0, 1, 2], [5, 6, 7]), spread: [[4, 5, 6], [6, 7.5, 8]] };
  assert.deepEqual(read(plot([curve, line("gap", [0, 1, 2], [1, NaN, 1])]), 1.2, 0), ["x 1", "a 6 (5 to 7.5)"]);
});

test("a faint curve adds what it was, where that differs", () => {
  const faint = [["a", 4], ["b", 5], ["c", 6]].map(([name, y]) => ({ ...line(name, [1], [y]), faint: true }));
  const marks = [...faint, line("a", [1], [5]), line("b", [1], [5])];
  assert.deepEqual(read(plot(marks), 1, 0), ["x 1", "a 5, was 4", "b 5", "c was 6"]);
});

test("it reads a lone point only from near by, and a map's cell", () => {
  const dots = plot([line("peak", [1], [5], "none")]);
  assert.deepEqual([read(dots, 1.01, 5), read(dots, 1, 8)], [["x 1", "peak 5"], ["x 1", "y 8"]]);
  const cells = [[3, 2], [1, 7], [3, 7]].map(([x, y]) => read(plot([HEAT]), x, y)[2]);
  assert.deepEqual(cells, ["dB 2", "dB 3", undefined]);
});

test("arrow keys go from point to point, and stop at the end", () => {
  const [frame] = framesOf([plot([line("a", [0, 1, 3], [1, 1, 1])])], ["A"]);
  assert.deepEqual([stepped(frame, "x", 1, 1), stepped(frame, "x", 1, -1), stepped(frame, "x", 3, 1)], [3, 0, 3]);
});

test("a map's first row is at the bottom, and NaN is clear", () => {
  const pixels = [...pixelsOf({ ...HEAT, colours: ["#000000", "#ff0000"] })];
  assert.deepEqual(pixels, [255, 0, 0, 255, 0, 0, 0, 0, 0, 0, 0, 255, 128, 0, 0, 255]);
});

test("a zoom stays within its axis, and is shared along x only", () => {
  const xAxis = axis("x", 0, 10);
  assert.deepEqual([confined(xAxis, [9, 13]), confined(xAxis, [-5, 20])], [[6, 10], null]);
  const lens = new Lens({}, () => {});
  for (const side of "xy") lens.zoom(xAxis, side, "one", [2, 3]);
  assert.deepEqual([..."xy"].map((side) => lens.rangeOf({ ...xAxis }, side, "other")), [[2, 3], [0, 10]]);
});

test("a slider's positions", () => {
  const slider = { positions: [0, 5, 10, null] };
  assert.deepEqual([6, 99, null].map((value) => nearestIndex(slider, value)), [1, 2, 3]);
  assert.deepEqual([outward(slider, 0, 9), outward(slider, 6, 2)], [[5, 10, null], [5, 10]]);
});
