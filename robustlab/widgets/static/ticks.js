// Ticks and numbers as text. robustlab/charts/chart.py has the same rule, and a test holds the two equal.
const MOST_STEPS = 6;

const withMinus = (text) => text.replace("-", "−");

export function roundStep(span) {
  const power = 10 ** Math.floor(Math.log10(span / MOST_STEPS));
  return power * [1, 2, 5, 10].find((n) => n * power * MOST_STEPS >= span * (1 - 1e-9));
}

/** [place, text] for the part of `axis` from `low` to `high`. */
export function ticksOf(axis, [low, high]) {
  if (axis.ticks) return axis.ticks.filter(([place]) => low <= place && place <= high);
  const step = roundStep(high - low);
  const ticks = [];
  for (let count = Math.ceil(low / step - 1e-9); count <= high / step + 1e-9; count++) {
    const place = Number((count * step).toFixed(10)) + 0;
    ticks.push([place, withMinus(place.toFixed(10).replace(/\.?0+$/, ""))]);
  }
  return ticks;
}

/** With enough digits to tell apart a few hundred places in `span`. */
export function numberText(value, span) {
  const digits = Math.min(Math.max(Math.ceil(2.3 - Math.log10(span)), 0), 8);
  return withMinus(String(Number(value.toFixed(digits))));
}

/** What the cursor reads at `value`. */
export function placeText(axis, value, [low, high]) {
  const named = axis.readings[Math.round(value)] ?? axis.ticks?.find(([place]) => place === value)?.[1];
  return named ?? numberText(value, high - low);
}
