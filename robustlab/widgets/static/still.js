// Sends the kernel a PNG of the tab once it has come to rest, for the saved notebook to show.
import { element } from "./dom.js";
import { arrange, wholeRange } from "./layout.js";
import { paintChart } from "./paint.js";
import { lookOf } from "./theme.js";

const REST_MS = 700;
const UNFINISHED_MS = 5000;
const WIDTH = 1000;
const HEIGHT = 440;
const HEADLINE = 32;
const CAPTION = 52;
const RATIO = 1.5;
const TYPE = { color: "rgb(0, 0, 0)", fontFamily: "sans-serif", fontSize: "13px" };

function wrapped(text, width, look) {
  const lines = [""];
  for (const word of text.split(" ")) {
    if (look.measure(lines.at(-1) + word) > width) lines.push("");
    lines[lines.length - 1] += `${word} `;
  }
  return lines;
}

function painted(session, views) {
  const canvas = element("canvas", "", { width: RATIO * WIDTH, height: RATIO * (HEADLINE + HEIGHT + CAPTION) });
  const context = canvas.getContext("2d");
  const look = lookOf(context, TYPE);
  context.fillStyle = "white";
  context.fillRect(0, 0, canvas.width, canvas.height);
  context.scale(RATIO, RATIO);
  context.translate(0, HEADLINE);
  const totalWidth = views.reduce((sum, view) => sum + session.plan.views[view].relativeWidth, 0);
  for (const view of views) {
    const { chart } = session.shown[view];
    const width = (WIDTH * session.plan.views[view].relativeWidth) / totalWidth;
    const layout = arrange(chart, width, HEIGHT, look, (index, side) => wholeRange(chart.plots[index][side]));
    paintChart(context, layout, look, session.values, new Set());
    const lines = wrapped(chart.caption, width - 16, look);
    Object.assign(context, { fillStyle: "black", font: "bold 20px sans-serif" });
    context.fillText(chart.headline, 4, -10, width - 8);
    context.font = look.font();
    for (const [row, line] of lines.entries()) context.fillText(line, 4, HEIGHT + 15 * (row + 1));
    context.translate(width, 0);
  }
  return canvas;
}

export function keepStills(session) {
  let timer = null;
  let awaited = null;
  function keep(views) {
    const text = views.map((view) => `${session.shown[view].chart.headline}. ${session.shown[view].chart.caption}`);
    const send = (bytes) => session.act({ do: "still", text: text.join(" ") }, bytes);
    // If it cannot be made, the one before stays.
    painted(session, views).toBlob((png) => png?.arrayBuffer().then(send, () => {}));
  }
  function changed() {
    if (!session.state) return;
    const views = session.tab.views.filter((view) => session.shown[view]?.chart);
    const now = JSON.stringify([session.values, views.map((view) => [session.shown[view].stamp, session.isBusy(view)])]);
    if (now === awaited) return;
    awaited = now;
    clearTimeout(timer);
    const unfinished = views.some((view) => session.isBusy(view));
    if (views.length) timer = setTimeout(() => keep(views), unfinished ? UNFINISHED_MS : REST_MS);
  }
  session.subscribe(changed);
  changed();
}
