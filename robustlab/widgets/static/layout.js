// Where each part of a chart goes, in CSS pixels. It needs only a way to measure text.
import { numberText, ticksOf } from "./ticks.js";

export const LEAST_HEIGHT = 160;
export const KEY_EMS = 1.9;
export const RAMP_EMS = 4;

export function scale([low, high], from, to) {
  const pixel = (value) => from + ((value - low) / (high - low)) * (to - from);
  return { range: [low, high], pixel, value: (at) => low + ((at - from) / (to - from)) * (high - low) };
}

export const wholeRange = (axis) => axis.window ?? [axis.low, axis.high];

/** The marks that the legend names, one for each label. */
export function keyed(plot) {
  const named = plot.marks.filter((mark) => plot.legend && mark.style && mark.label && !mark.faint && !mark.label_at);
  return [...new Map(named.map((mark) => [mark.label, mark])).values()];
}

function cellOf(grid, index) {
  const letter = String.fromCharCode(65 + index);
  const rows = grid.flatMap((row, number) => (row.includes(letter) ? [number] : []));
  const row = grid[rows[0]];
  return { top: rows[0], bottom: rows.at(-1), left: row.indexOf(letter), right: row.lastIndexOf(letter) };
}

/** With each plot in a row of its own. */
export function stacked(chart) {
  if (chart.grid[0].length === 1) return chart;
  const plots = chart.plots.map((plot) => ({ ...plot, labelsX: true }));
  return { ...chart, plots, grid: plots.map((_, index) => String.fromCharCode(65 + index)) };
}

/** The title, the legend and the colour key, flowing like words. */
function header(plot, width, { em, measure }) {
  const items = keyed(plot).map((mark) => ({ mark, width: KEY_EMS * em + measure(mark.label) }));
  if (plot.title) items.unshift({ title: plot.title, width: measure(plot.title, "bold") });
  const heat = plot.legend && plot.marks.find((mark) => mark.kind === "heat" && mark.label);
  if (heat) {
    const [low, high] = heat.limits.map((limit) => numberText(limit, heat.limits[1] - heat.limits[0]));
    const ends = [`${low} `, ` ${high} ${heat.label}`];
    items.push({ heat, ends, width: RAMP_EMS * em + measure(ends.join("")) });
  }
  let left = 0;
  let line = 0;
  for (const item of items) {
    if (left && left + item.width > width) {
      left = 0;
      line += 1;
    }
    Object.assign(item, { left, line });
    left += item.width + 0.8 * em;
  }
  return { items, lines: line + 1 };
}

/**
 * `look` has the size of the type, `em`, and `measure(text, weight)`. `rangeOf(index, "x" or "y")` is the part of
 * an axis in view. The chart takes more than `height` if a plot would otherwise be too low.
 */
export function arrange(chart, width, height, look, rangeOf) {
  const { em, measure } = look;
  const line = 1.3 * em;
  const frames = chart.plots.map((plot, index) => {
    const ranges = { x: rangeOf(index, "x"), y: rangeOf(index, "y") };
    const ticks = { x: ticksOf(plot.x, ranges.x), y: ticksOf(plot.y, ranges.y) };
    const widest = (axisTicks) => Math.max(2 * em, ...axisTicks.map(([, text]) => measure(text)));
    const margin = Math.min(widest(ticks.y), width / 3) + 0.6 * em + (plot.y.label ? line : 0);
    return { plot, ranges, ticks, margin, widestX: widest(ticks.x), cell: cellOf(chart.grid, index) };
  });

  const column = width / chart.grid[0].length;
  const most = (chosen, value) => Math.max(0, ...frames.filter(chosen).map(value));
  for (const frame of frames) {
    const { cell, plot, ticks } = frame;
    frame.outer = cell.left * column;
    frame.left = frame.outer + most((other) => other.cell.left === cell.left, (other) => other.margin);
    frame.width = Math.max((cell.right + 1) * column - em - frame.left, em);
    frame.header = header(plot, frame.left + frame.width - frame.outer, look);
    const needed = ticks.x.reduce((sum, [, text]) => sum + measure(text) + 0.4 * em, 0);
    frame.slanted = plot.x.readings.length === plot.x.ticks?.length && needed > frame.width;
    frame.under = (frame.slanted ? 0.75 * frame.widestX + em : line) + (plot.labelsX ? line : 0) + 2;
  }

  const above = chart.grid.map((_, row) => most((frame) => frame.cell.top === row, (frame) => frame.header.lines * line + 4));
  const below = chart.grid.map((_, row) => most((frame) => frame.cell.bottom === row, (frame) => frame.under));
  const margins = [...above, ...below].reduce((sum, margin) => sum + margin);
  const least = Math.floor(margins + chart.grid.length * LEAST_HEIGHT) + 1;
  const each = (Math.max(height, least) - margins) / chart.grid.length;
  const topOf = (row) => above[row] + (row ? topOf(row - 1) + each + below[row - 1] : 0);
  for (const frame of frames) {
    frame.top = topOf(frame.cell.top);
    frame.height = topOf(frame.cell.bottom) + each - frame.top;
    frame.x = scale(frame.ranges.x, frame.left, frame.left + frame.width);
    frame.y = scale(frame.ranges.y, frame.top + frame.height, frame.top);
    const indent = frame.header.items.every((item) => item.left + item.width <= frame.width);
    for (const item of frame.header.items) {
      item.left += indent ? frame.left : frame.outer;
      Object.assign(item, { top: frame.top - above[frame.cell.top] + item.line * line + 1, height: line });
    }
  }
  return { frames, least, width, height: Math.max(height, least) };
}
