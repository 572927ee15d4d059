// A map's values as pixels, one for each cell.
const LEVELS = 256;
const ramps = new Map();

function rampOf(colours) {
  const name = colours.join();
  if (!ramps.has(name)) {
    const stops = colours.map((hex) => `${hex}ff`.slice(1, 9).match(/../g).map((digits) => Number.parseInt(digits, 16)));
    const bytes = new Uint8ClampedArray(4 * LEVELS).map((_, index) => {
      const place = ((index >> 2) / (LEVELS - 1)) * (stops.length - 1);
      const [from, to] = [stops[Math.floor(place)][index % 4], stops[Math.ceil(place)][index % 4]];
      return from + (to - from) * (place % 1);
    });
    ramps.set(name, new Uint32Array(bytes.buffer));
  }
  return ramps.get(name);
}

/** RGBA bytes, the top row first. */
export function pixelsOf({ values, shape: [rows, columns], limits: [low, high], colours }) {
  const ramp = rampOf(colours);
  const pixels = new Uint32Array(rows * columns);
  for (let row = 0; row < rows; row++) {
    for (let column = 0; column < columns; column++) {
      const level = Math.floor(((values[row * columns + column] - low) / (high - low)) * LEVELS);
      if (Number.isNaN(level)) continue;
      pixels[(rows - 1 - row) * columns + column] = ramp[Math.min(Math.max(level, 0), LEVELS - 1)];
    }
  }
  return new Uint8ClampedArray(pixels.buffer);
}

const images = new WeakMap();
const recent = [];

/** Only the last few are kept: enough for a zoom or a pan, and no weight on the pictures in store. */
function imageOf(mark) {
  if (!images.has(mark)) {
    const [height, width] = mark.shape;
    const image = Object.assign(document.createElement("canvas"), { width, height });
    image.getContext("2d").putImageData(new ImageData(pixelsOf(mark), width, height), 0, 0);
    images.set(mark, image);
    if (recent.push(mark) > 12) images.delete(recent.shift());
  }
  return images.get(mark);
}

export function paintHeat(context, mark, { x, y, plot }) {
  const [rows, columns] = mark.shape;
  const [start, stop] = mark.span;
  const cell = (stop - start) / columns;
  const first = Math.max(Math.floor((x.range[0] - start) / cell), 0);
  const end = Math.min(Math.ceil((x.range[1] - start) / cell), columns);
  if (first >= end) return;
  const [left, right] = [x.pixel(start + first * cell), x.pixel(start + end * cell)];
  const [top, bottom] = [y.pixel(plot.y.high), y.pixel(plot.y.low)];
  context.imageSmoothingEnabled = false;
  context.drawImage(imageOf(mark), first, 0, end - first, rows, left, top, right - left, bottom - top);
}
