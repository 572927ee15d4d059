// The page's type and colours, for the canvas.
const ON_DARK = {
  "#0072B2": "#4aa8e8", "#D55E00": "#ff8a3d", "#009E73": "#22c595", "#777777": "#a0a0a0", "#8B3FC6": "#c48cf2",
  "#C8103E": "#ff5577", "#8C5A1E": "#c9995c", "#4A5568": "#c3ccdb", "#3B2E9B": "#9188f5", "#8F8F1F": "#c4c44a",
};

export function lookOf(context, { color, fontFamily, fontSize }) {
  const em = Number.parseFloat(fontSize);
  const [red, green, blue] = color.match(/[\d.]+/g).map(Number);
  const dark = red + green + blue > 384;
  const font = (weight = "", size = 1) => `${weight} ${size * em}px ${fontFamily}`;
  const widths = new Map();
  return {
    em,
    font,
    ink: color,
    paper: dark ? "#111111" : "#ffffff",
    grid: dark ? "#ffffff22" : "#00000018",
    /** Pixels in one of matplotlib's points. */
    point: em / 11,
    colour(hex) {
      if (hex === "#000000") return color;
      return dark ? (ON_DARK[hex] ?? hex) : hex;
    },
    measure(text, weight = "") {
      if (widths.size > 2000) widths.clear();
      if (!widths.has(weight + text)) {
        context.font = font(weight);
        widths.set(weight + text, context.measureText(text).width);
      }
      return widths.get(weight + text);
    },
  };
}

/** Calls `changed` when the theme or the display does. Returns how to stop. */
export function watchLook(changed) {
  const stop = new AbortController();
  // Every front end notes its theme in an attribute of one of these.
  const observer = new MutationObserver(changed);
  for (const node of [document.documentElement, document.body]) observer.observe(node, { attributes: true });
  stop.signal.onabort = () => observer.disconnect();
  function watchDisplay() {
    function moved() {
      changed();
      watchDisplay();
    }
    const display = matchMedia(`(resolution: ${devicePixelRatio}dppx)`);
    display.addEventListener("change", moved, { once: true, signal: stop.signal });
  }
  watchDisplay();
  return () => stop.abort();
}
