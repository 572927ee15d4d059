// One view in the page: its headline, canvas and caption. It sends `rl-drawn` each time it has drawn new data.
import { button, element, place, resize, write } from "./dom.js";
import { arrange, stacked } from "./layout.js";
import { placeOf } from "./marks.js";
import { overlay } from "./overlay.js";
import { isHidden, paintChart } from "./paint.js";
import { lookOf } from "./theme.js";

const STALE_MS = 200;
const NARROW_PIXELS = 600; // As in panel.css.

export function picture(session, lens, view) {
  const headline = element("div", "rl-headline", { role: "status" });
  const canvas = element("canvas", "", { role: "img" });
  const overlays = element("div");
  const legend = element("div");
  const message = element("b");
  const trace = element("pre");
  const failure = element("div", "rl-failed", { role: "alert", hidden: true }, message, trace);
  const zoomOut = button("Show all", showAll, { className: "rl-button rl-unzoom", hidden: true });
  const stage = element("div", "rl-stage", {}, canvas, overlays, legend, zoomOut, failure);
  const caption = element("div", "rl-caption");
  const node = element("div", "rl-picture", {}, headline, stage, caption);
  const context = canvas.getContext("2d");
  const hidden = lens.hiddenIn(view);
  let size = { width: 0, height: 0 };
  let look = null;
  let drawn = null;
  let setting = null;
  let frames = [];
  let staleTimer = null;

  const rangeOf = (chart) => (index, side) => lens.rangeOf(chart.plots[index][side], side, `${view}/${index}`);
  const axes = (chart) =>
    chart.plots.flatMap((plot, index) => ["x", "y"].map((side) => [plot[side], side, `${view}/${index}`]));
  function showAll() {
    for (const axis of axes(drawn.chart)) lens.zoom(...axis, null);
    overlays.querySelector(".rl-plot").focus({ preventScroll: true });
  }

  function paint(chart) {
    look ??= lookOf(context, getComputedStyle(stage));
    const isNarrow = node.closest(".rl-live").clientWidth <= NARROW_PIXELS;
    const layout = arrange(isNarrow ? stacked(chart) : chart, size.width, size.height, look, rangeOf(chart));
    const [width, height] = [layout.width, layout.height].map((pixels) => Math.round(pixels * devicePixelRatio));
    if (canvas.width !== width || canvas.height !== height) Object.assign(canvas, { width, height });
    place(canvas, { left: 0, top: 0, width: width / devicePixelRatio, height: height / devicePixelRatio });
    if (stage.least !== layout.least) stage.style.minHeight = `${layout.least}px`;
    stage.least = layout.least;
    context.setTransform(devicePixelRatio, 0, 0, devicePixelRatio, 0, 0);
    context.clearRect(0, 0, layout.width, layout.height);
    paintChart(context, layout, look, session.values, hidden);

    // A headline shrinks to fit: if it wrapped, the plots would jump during a drag.
    const ems = (0.97 * size.width) / look.measure(chart.headline || " ", "bold");
    headline.style.setProperty("--rl-fitting", `${Math.max(ems, 1).toFixed(2)}em`);
    frames = layout.frames;
    const plots = resize(overlays, frames.length, (index) => overlay({ session, lens, view, index }));
    for (const [index, plot] of plots.entries()) plot.fit(frames[index]);
    const entries = frames.flatMap((frame, index) =>
      frame.header.items.filter((item) => item.mark).map((item) => ({ item, name: `${index}/${item.mark.label}` })),
    );
    resize(legend, entries.length, () => element("button", "rl-key", { type: "button" })).forEach((key, index) => {
      const { item, name } = entries[index];
      place(key, item);
      key.setAttribute("aria-label", item.mark.label);
      key.setAttribute("aria-pressed", !hidden.has(name));
      key.onclick = () => {
        if (!hidden.delete(name)) hidden.add(name);
        node.update();
      };
    });
  }

  function describe({ chart, error }) {
    write(headline, chart?.headline ?? "");
    headline.dataset.tone = chart?.tone ?? "";
    canvas.setAttribute("aria-label", chart ? `${chart.headline}. ${chart.caption}` : "");
    node.classList.toggle("rl-error", Boolean(error));
    failure.hidden = !error;
    write(message, error?.message ?? "");
    write(trace, error?.trace ?? "");
  }

  /** Everything but the data that decides the picture. */
  function settingOf(chart) {
    const rules = chart.plots.flatMap((plot) => plot.marks.filter((mark) => mark.handle));
    const zooms = axes(chart).map((axis) => lens.zoomOf(...axis));
    zoomOut.hidden = zooms.every((zoom) => !zoom);
    return JSON.stringify([zooms, rules.map((rule) => placeOf(rule, session.values)), [...hidden], size]);
  }

  function showStatus(shown, isNew) {
    const busy = session.isBusy(view);
    const stale = session.lacking.includes(view);
    const stopped = !busy && (stale || !shown?.final);
    node.classList.toggle("rl-busy", busy);
    const text = shown?.chart?.caption ?? "";
    write(caption, stopped ? `Stopped; move a control to go on. ${text.replace(/^Computing.*?… ?/, "")}` : text);
    if (isNew || !stale) {
      clearTimeout(staleTimer);
      staleTimer = null;
      node.classList.remove("rl-stale");
    }
    if (stale) staleTimer ??= setTimeout(() => node.classList.add("rl-stale"), STALE_MS);
  }

  node.update = () => {
    const shown = session.shown[view];
    const isNew = Boolean(shown && size.width) && shown.stamp !== drawn?.stamp;
    showStatus(shown, isNew);
    if (!shown || !size.width) return;
    const now = shown.chart && settingOf(shown.chart);
    if (isNew) describe(shown);
    if (shown.chart && (isNew || now !== setting || !look)) paint(shown.chart);
    drawn = shown;
    setting = now;
    for (const [index, plot] of [...overlays.children].entries()) {
      plot.showCursor(frames[index].plot.marks.filter((mark) => !isHidden(hidden, index, mark)), look);
    }
    if (isNew) node.dispatchEvent(new CustomEvent("rl-drawn", { bubbles: true, detail: { final: shown.final, chart: shown.chart } }));
  };
  node.restyle = () => {
    look = null;
    node.update();
  };
  node.showPlayhead = () => {
    for (const plot of overlays.children) plot.showPlayhead();
  };
  /** The first second in view, if a plot is over time. */
  node.startOfSound = () => frames.find((frame) => frame.plot.sound)?.x.range[0];

  new ResizeObserver(([{ contentRect }]) => {
    size = { width: Math.floor(contentRect.width), height: Math.floor(contentRect.height) };
    node.restyle();
  }).observe(stage);
  return node;
}
