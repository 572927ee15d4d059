// The zoom, the cursor and the hidden curves of one panel. Plots whose x axes are equal share them.
const CLOSEST = 1e-5;

export const axisKey = (axis) => `${axis.label}|${axis.low}|${axis.high}`;

/** The range, moved within the axis; or null if that is all of it. */
export function confined(axis, [low, high]) {
  const whole = axis.high - axis.low;
  const span = Math.max(high - low, whole * CLOSEST, axis.window ? 0.02 : 0);
  if (span >= whole * (1 - 1e-9)) return null;
  const start = Math.min(Math.max((low + high - span) / 2, axis.low), axis.high - span);
  return [start, start + span];
}

export class Lens {
  /** { key, yKey, x, y, owner }: on which axes, where, and which plot the pointer is in. */
  cursor = null;
  #zooms = new Map();
  #hidden = new Map();

  constructor(session, changed) {
    Object.assign(this, { session, changed });
  }

  /** `owner` names the plot, since a y axis is not shared. */
  #key(axis, side, owner) {
    return side === "x" ? axisKey(axis) : `${owner}|${axisKey(axis)}`;
  }

  zoomOf(axis, side, owner) {
    const range = axis.window ? this.session.values.window : this.#zooms.get(this.#key(axis, side, owner));
    return range ? confined(axis, range) : null;
  }

  rangeOf(axis, side, owner) {
    return this.zoomOf(axis, side, owner) ?? [axis.low, axis.high];
  }

  /** The kernel hears of a window, and sends the detail for it. Meanwhile what is at hand is stretched. */
  zoom(axis, side, owner, wanted) {
    const range = wanted && confined(axis, wanted);
    if (axis.window) return this.session.change("window", range?.map((end) => Number(end.toFixed(4))) ?? null);
    this.#zooms.set(this.#key(axis, side, owner), range);
    this.changed();
  }

  /** The curves of a view that its legend has hidden. */
  hiddenIn(view) {
    if (!this.#hidden.has(view)) this.#hidden.set(view, new Set());
    return this.#hidden.get(view);
  }

  reset() {
    this.#zooms.clear();
    for (const hidden of this.#hidden.values()) hidden.clear();
    this.changed();
  }

  point(cursor) {
    this.cursor = cursor;
    this.changed();
  }
}
