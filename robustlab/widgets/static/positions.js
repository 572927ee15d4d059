// The values that a slider can take. Whole numbers are not listed: a long recording has 60,000 frames.
export const countOf = (slider) => slider.positions?.length ?? slider.high - slider.low + 1;

export const valueAt = (slider, index) => (slider.positions ? slider.positions[index] : slider.low + index);

export function nearestIndex(slider, value) {
  if (value === null) return countOf(slider) - 1;
  if (!slider.positions) return Math.min(Math.max(Math.round(value), slider.low), slider.high) - slider.low;
  const gaps = slider.positions.map((position) => (position === null ? Infinity : Math.abs(position - value)));
  return gaps.indexOf(Math.min(...gaps));
}

/** At most `most` positions, from `value` outward: the order in which a drag meets them. */
export function outward(slider, value, most) {
  const here = nearestIndex(slider, value);
  const count = countOf(slider);
  const found = [];
  for (let step = 0; step < 2 * count && found.length < most; step++) {
    const index = here + (step % 2 ? (step + 1) / 2 : -step / 2);
    if (index >= 0 && index < count && valueAt(slider, index) !== value) found.push(valueAt(slider, index));
  }
  return found;
}
