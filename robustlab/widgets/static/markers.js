// Matplotlib's markers, as paths.
const ring = (count, inner = 1, turn = 0) =>
  Array.from({ length: count }, (_, index) => {
    const angle = turn + (2 * Math.PI * index) / count;
    const radius = index % 2 ? inner : 1;
    return [1.25 * radius * Math.sin(angle), -1.25 * radius * Math.cos(angle)];
  });
const OUTLINES = {
  s: ring(4, 1, Math.PI / 4),
  D: ring(4),
  "^": ring(3),
  v: ring(3, 1, Math.PI),
  "*": ring(10, 0.42),
  P: ring(8, 0.45),
  X: ring(8, 0.45, Math.PI / 4),
};
const SMALLEST_SHAPE = 1.6;

/** `places` holds pixels: x, y, x, y… The fill and stroke colours are already set. */
export function paintMarkers(context, marker, radius, places) {
  context.beginPath();
  for (let index = 0; index < places.length; index += 2) {
    const [x, y] = [places[index], places[index + 1]];
    if (radius < SMALLEST_SHAPE) {
      context.fillRect(x - radius, y - radius, 2 * radius, 2 * radius);
    } else if (marker === "x") {
      for (const side of [-radius, radius]) {
        context.moveTo(x - radius, y - side);
        context.lineTo(x + radius, y + side);
      }
    } else if (marker in OUTLINES) {
      const corners = OUTLINES[marker];
      context.moveTo(x + radius * corners.at(-1)[0], y + radius * corners.at(-1)[1]);
      for (const [across, down] of corners) context.lineTo(x + radius * across, y + radius * down);
    } else {
      const dotRadius = marker === "." ? 0.62 * radius : radius;
      context.moveTo(x + dotRadius, y);
      context.arc(x, y, dotRadius, 0, 2 * Math.PI);
    }
  }
  context.setLineDash([]);
  context.lineWidth = Math.max(radius / 2, 1);
  if (marker === "x") context.stroke();
  else context.fill();
}
