// The bar of tabs and buttons.
import { button, element, write } from "./dom.js";
import { usesKey } from "./keys.js";
import { closeMicrophone } from "./microphone.js";
import { silence } from "./outlet.js";

const DIRECTIONS = { ArrowLeft: -1, ArrowRight: 1 };

export function tabList(session) {
  const { tabs } = session.plan;
  const buttons = tabs.map(({ name }) => button(name, () => session.change("tab", name), { role: "tab" }));
  const node = element("div", "rl-tabs", { role: "tablist", hidden: tabs.length < 2 }, ...buttons);
  node.onkeydown = (event) => {
    if (!(event.key in DIRECTIONS && usesKey(event))) return;
    const next = buttons.at((tabs.indexOf(session.tab) + DIRECTIONS[event.key]) % tabs.length);
    next.click();
    next.focus();
    event.preventDefault();
  };
  node.update = () => {
    for (const [index, tabButton] of buttons.entries()) {
      tabButton.setAttribute("aria-selected", tabs[index] === session.tab);
      tabButton.tabIndex = tabs[index] === session.tab ? 0 : -1;
    }
  };
  return node;
}

export function tools(session, { panel, lens, startOfSound, say }) {
  function act(action) {
    say("");
    session.act(action);
  }
  const play = (label, which) => button(label, () => act({ do: "play", which, from: startOfSound() }));
  const pin = button("Pin", () => act({ do: session.state.pinnedAt === null ? "pin" : "unpin" }));
  function stop() {
    silence();
    closeMicrophone();
    act({ do: "stop" });
  }
  function reset() {
    lens.reset();
    closeMicrophone();
    act({ do: "reset" });
  }
  function fullScreen() {
    const changing = document.fullscreenElement ? document.exitFullscreen() : panel.requestFullscreen();
    changing.catch(() => say("This page does not allow full screen.", true));
  }
  const withKernel = (...buttons) => (session.plan.recorded ? [] : buttons);
  const node = element(
    "div",
    "rl-tools",
    {},
    ...(session.plan.sounds ?? []).map((name, index) => play(`▶ ${name}`, ["clean", "noisy"][index])),
    ...withKernel(pin),
    button("Reset", reset),
    ...withKernel(button("Stop", stop), button("Export", () => act({ do: "export" }))),
    button("Full screen", fullScreen),
  );
  node.update = () => write(pin, session.state.pinnedAt === null ? "Pin" : "Unpin");
  return node;
}

/** A tab's buttons. */
export function actions(session) {
  const node = element("div", "rl-actions");
  let tab;
  node.update = (showsMore) => {
    if (tab !== session.tab) {
      tab = session.tab;
      const press = (label) => (event) => session.act({ do: "press", label, doubleClick: event.detail > 1 });
      node.replaceChildren(...tab.actions.map((label) => button(label, press(label))));
    }
    for (const [index, label] of tab.actions.entries()) {
      node.children[index].classList.toggle("rl-primary", label === tab.primaryAction);
      node.children[index].hidden = !showsMore && tab.rareActions.includes(label);
    }
  };
  return node;
}
