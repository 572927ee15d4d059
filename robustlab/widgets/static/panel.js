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
const MOST_IN_BOOK = 4;
const UNANSWERED = "The kernel has not answered. Wait if another cell is running; otherwise run this cell again.";

/** A tab's main controls, its hint and the More button; and while `more.open`, the other controls. */
function controlGrid(session, say, more) {
  const hint = element("span", "rl-hint");
  const prompt = element("div", "rl-prompt", {}, hint, more);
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
      old?.replaceWith(control);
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
    const usable = [...made.keys()].filter((name) => read.includes(controls[name].kind === "recorder" ? "recording" : name));
    const first = session.tab.main.filter((name) => usable.includes(name));
    // The book has only some of a tab's controls, so others may take the free places.
    const main = session.plan.recorded ? [...new Set([...first, ...usable])].slice(0, MOST_IN_BOOK) : first;
    const others = [...made.keys()].filter((name) => !main.includes(name));
    const inOrder = [...main.map((name) => made.get(name)), prompt, ...others.map((name) => made.get(name))];
    if (inOrder.some((child, index) => node.children[index] !== child)) node.replaceChildren(...inOrder);
    write(hint, session.tab.hint);
    for (const [name, control] of made) {
      control.hidden = !(more.open ? usable : main).includes(name);
      control.disabled = session.state.disabled.includes(name);
      control.update(more.open);
    }
  };
  return node;
}

function pinText({ state: { pinnedAt }, tab, shown }) {
  if (pinnedAt === null) return "";
  if (!tab.views.some((view) => shown[view]?.showsPin)) return "No pinned curve fits these plots, so none is drawn.";
  return pinnedAt ? `Faint lines are pinned, at ${pinnedAt}` : "Faint lines are pinned";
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
    const { error, warnings, remark, working } = session.state;
    const failure = session.unanswered ? UNANSWERED : error?.message;
    // Neither hides the other: a remark may be the warning before a button deletes something.
    write(notice, [failure ?? message?.text, remark].filter(Boolean).join(" ") || pinText(session));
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
  const more = button("More", toggleMore, { className: "rl-button rl-more", open: false });
  function toggleMore() {
    more.open = !more.open;
    update();
  }
  const grid = controlGrid(session, say, more);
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
    more.setAttribute("aria-expanded", more.open);
    call.hidden = help.hidden = !more.open;
    for (const part of [tabBar, toolBar, grid, tabButtons]) part.update(more.open);
    if (tab !== session.tab) {
      tab = session.tab;
      views.replaceChildren(...inView());
      views.style.setProperty("--rl-columns", tab.views.map((view) => `${100 * session.plan.views[view].relativeWidth}fr`).join(" "));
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
