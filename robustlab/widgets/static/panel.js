// A panel in the page: tabs, tools, controls and pictures, kept in step with a session.
import { choice, choices, slider } from "./controls.js";
import { button, element, write } from "./dom.js";
import { HELP } from "./gestures.js";
import { Lens } from "./lens.js";
import { speaker } from "./outlet.js";
import { picture } from "./picture.js";
import { recording } from "./recorder.js";
import { watchLook } from "./theme.js";
import { actions, tabList, tools } from "./tools.js";

const KINDS = { slider, choice, choices, recorder: recording };
const UNANSWERED = "The kernel has not answered. Wait if another cell is running; otherwise run this cell again.";

function controlGrid(session, say) {
  const node = element("div", "rl-controls");
  const made = new Map();
  let controls;

  function rebuild() {
    for (const [name, spec] of Object.entries(controls)) {
      const [old, text] = [made.get(name), JSON.stringify(spec)];
      if (name === "tab" || !(spec.kind in KINDS) || old?.text === text) continue;
      const own = Object.assign(KINDS[spec.kind](session, name, spec, say), { text });
      own.dataset.name = name;
      const focused = old?.contains(document.activeElement);
      if (old) old.replaceWith(own);
      else node.append(own);
      if (focused) own.querySelector("input, select").focus({ preventScroll: true });
      made.set(name, own);
    }
  }
  node.update = () => {
    if (controls !== session.controls) {
      controls = session.controls;
      rebuild();
    }
    const read = session.tab.views.flatMap((view) => session.plan.views[view].reads);
    for (const [name, own] of made) {
      own.hidden = !read.includes(controls[name].kind === "recorder" ? "recording" : name);
      own.update();
    }
  };
  return node;
}

function build(host, session) {
  const lens = new Lens(session, () => showPictures());
  const pictures = session.plan.views.map((_, view) => picture(session, lens, view));
  const inView = () => session.tab.views.map((view) => pictures[view]);
  const [views, notice] = [element("div", "rl-views"), element("div", "rl-notice", { role: "status" })];
  const call = element("code", "rl-call", { title: "The Python that draws this" });
  const panel = element("div", "rl-panel");
  // JupyterLab takes arrows and letters for its own commands, unless the focused element itself says not to.
  panel.addEventListener("focusin", ({ target }) => target.setAttribute("data-lm-suppress-shortcuts", "true"));
  let [said, tab] = [null, null];

  function say(text, failed = false) {
    said = text ? { text, failed } : null;
    showNotice();
  }
  function showNotice() {
    const { error, pinnedAt, working } = session.state;
    const failure = session.unanswered ? UNANSWERED : error?.message;
    const pinned = pinnedAt === null ? "" : `Faint lines are pinned${pinnedAt && ", at "}${pinnedAt}`;
    write(notice, failure ?? said?.text ?? pinned);
    notice.classList.toggle("rl-failure", Boolean(failure ?? said?.failed));
    panel.classList.toggle("rl-working", working);
  }
  function showPictures() {
    for (const own of inView()) own.update();
  }
  const startOfSound = () => inView().map((own) => own.startOfSound()).find((own) => own !== undefined) ?? 0;
  const parts = [tabList(session), tools(session, { panel, lens, startOfSound, say }), controlGrid(session, say), actions(session)];
  const help = button("Keys", () => say(said?.text === HELP ? "" : HELP), { className: "rl-button rl-help" });
  panel.append(
    element("div", "rl-bar", {}, parts[0], parts[1]),
    parts[2],
    views,
    element("div", "rl-foot", {}, notice, call, help, parts[3]),
  );
  host.append(element("style", "", {}, session.plan.hiding), element("div", "rl-live", {}, panel));

  function update() {
    for (const part of parts) part.update();
    if (tab !== session.tab) {
      tab = session.tab;
      views.replaceChildren(...inView());
      views.style.gridTemplateColumns = tab.views.map((view) => `${100 * session.plan.views[view].share}fr`).join(" ");
    }
    showPictures();
    showNotice();
    write(call, tab.views.map((view) => session.shown[view]?.call ?? "").join(";\n"));
  }

  let watching = false;
  function watch(now) {
    session.watchers += now - watching;
    watching = now;
    session.resume();
  }
  const observer = new IntersectionObserver((entries) => watch(entries.at(-1).isIntersecting));
  observer.observe(panel);
  const listening = new AbortController();
  speaker.addEventListener("tick", () => inView().map((own) => own.showPlayhead()), listening);
  const stopWatchingLook = watchLook(() => pictures.map((own) => own.restyle()));
  function remove() {
    observer.disconnect();
    listening.abort();
    stopWatchingLook();
    watch(false);
  }
  return { update, remove };
}

/** Nothing is shown until a kernel has spoken. Returns how to take the panel down. */
export function mountPanel(host, session) {
  let built;
  function update() {
    if (!session.state) return;
    built ??= build(host, session);
    built.update();
  }
  const unsubscribe = session.subscribe(update);
  update();
  return () => {
    unsubscribe();
    built?.remove();
  };
}
