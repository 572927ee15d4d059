// A panel in the page: tabs, tools, controls and pictures, kept in step with a session.
import { choice, choices, slider, textField } from "./controls.js";
import { button, element, write } from "./dom.js";
import { HELP } from "./gestures.js";
import { shareKeys } from "./keys.js";
import { Lens } from "./lens.js";
import { microphone } from "./microphone.js";
import { speaker } from "./outlet.js";
import { picture } from "./picture.js";
import { recording } from "./recorder.js";
import { watchLook } from "./theme.js";
import { actions, tabList, tools } from "./tools.js";

const KINDS = { slider, choice, choices, text: textField, recorder: recording, microphone };
const UNANSWERED = "The kernel has not answered. Wait if another cell is running; otherwise run this cell again.";

function controlGrid(session, say) {
  const node = element("div", "rl-controls");
  const made = new Map();
  let controls;

  function rebuild() {
    for (const [name, spec] of Object.entries(controls)) {
      const old = made.get(name);
      const text = JSON.stringify(spec);
      if (name === "tab" || !(spec.kind in KINDS) || old?.text === text) continue;
      const control = Object.assign(KINDS[spec.kind](session, name, spec, say), { text });
      control.dataset.name = name;
      const focused = old?.contains(document.activeElement);
      if (old) old.replaceWith(control);
      else node.append(control);
      if (focused) control.querySelector("input, select").focus({ preventScroll: true });
      made.set(name, control);
    }
  }
  node.update = () => {
    if (controls !== session.controls) {
      controls = session.controls;
      rebuild();
    }
    const read = session.tab.views.flatMap((view) => session.plan.views[view].reads);
    for (const [name, control] of made) {
      control.hidden = !read.includes(controls[name].kind === "recorder" ? "recording" : name);
      control.update();
    }
  };
  return node;
}

function build(host, session) {
  const lens = new Lens(session, () => showPictures());
  const pictures = session.plan.views.map((_, view) => picture(session, lens, view));
  const inView = () => session.tab.views.map((view) => pictures[view]);
  const views = element("div", "rl-views");
  const notice = element("div", "rl-notice", { role: "status" });
  const warning = element("div", "rl-warning", { role: "alert" });
  const call = element("code", "rl-call", { title: "The Python that draws this" });
  const panel = element("div", "rl-panel");
  let message = null;
  let tab = null;

  function say(text, failed = false) {
    message = text ? { text, failed } : null;
    showNotice();
  }
  function showNotice() {
    const { error, warnings, remark, pinnedAt, working } = session.state;
    const failure = session.unanswered ? UNANSWERED : error?.message;
    let pinned = pinnedAt === null ? "" : "Faint lines are pinned";
    if (pinnedAt) pinned += `, at ${pinnedAt}`;
    // Neither hides the other: a remark may be the warning before a button deletes something.
    write(notice, [failure ?? message?.text, remark].filter(Boolean).join(" ") || pinned);
    notice.classList.toggle("rl-failure", Boolean(failure ?? message?.failed));
    write(warning, warnings.join(" "));
    warning.classList.toggle("rl-failure", warnings.length > 0);
    panel.classList.toggle("rl-working", working);
  }
  function showPictures() {
    for (const shown of inView()) shown.update();
  }
  function showPlayheads() {
    for (const shown of inView()) shown.showPlayhead();
  }
  function startOfSound() {
    const starts = inView().map((shown) => shown.startOfSound());
    return starts.find((start) => start !== undefined) ?? 0;
  }
  const tabBar = tabList(session);
  const toolBar = tools(session, { panel, lens, startOfSound, say });
  const grid = controlGrid(session, say);
  const tabButtons = actions(session);
  const help = button("Keys", () => say(message?.text === HELP ? "" : HELP), { className: "rl-button rl-help" });
  panel.append(
    element("div", "rl-bar", {}, tabBar, toolBar),
    grid,
    warning,
    views,
    element("div", "rl-foot", {}, notice, call, help, tabButtons),
  );
  host.append(element("style", "", {}, session.plan.hiding), element("div", "rl-live", {}, panel));

  function update() {
    for (const part of [tabBar, toolBar, grid, tabButtons]) part.update();
    if (tab !== session.tab) {
      tab = session.tab;
      views.replaceChildren(...inView());
      views.style.gridTemplateColumns = tab.views.map((view) => `${100 * session.plan.views[view].relativeWidth}fr`).join(" ");
    }
    showPictures();
    showNotice();
    write(call, tab.views.map((view) => session.shown[view]?.call).filter(Boolean).join(";\n"));
  }

  let watching = false;
  function watch(now) {
    if (now !== watching) session.watchers += now ? 1 : -1;
    watching = now;
    session.resume();
  }
  const observer = new IntersectionObserver((entries) => watch(entries.at(-1).isIntersecting));
  observer.observe(panel);
  const listening = new AbortController();
  speaker.addEventListener("tick", showPlayheads, listening);
  shareKeys(panel, listening.signal);
  const stopWatchingLook = watchLook(() => {
    for (const each of pictures) each.restyle();
  });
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
