// Panels without a kernel. A Recorded stands in for a Session, with what robustlab/widgets/precomputed.py computed.
import { element } from "./dom.js";
import { deliver } from "./outlet.js";
import { mountPanel } from "./panel.js";
import { countOf, nearestIndex } from "./positions.js";
import { unpack } from "./wire.js";

const bytesOf = (text) => Uint8Array.from(atob(text), (letter) => letter.charCodeAt(0));

export class Recorded {
  shown = [];
  lacking = [];
  watchers = 0;
  state = { error: null, warnings: [], disabled: [], pinnedAt: null, working: false };
  #listeners = new Set();
  #setting;

  constructor({ plan, controls, settings, pictures, sounds }) {
    Object.assign(this, { plan, controls, settings, pictures, sounds });
    this.#reset(settings[0].values.tab);
  }

  get tab() {
    return this.plan.tabs.find((tab) => tab.name === this.values.tab);
  }

  isBusy = () => false;
  resume() {}

  subscribe(listener) {
    this.#listeners.add(listener);
    return () => this.#listeners.delete(listener);
  }

  /** Not every combination was recorded. The control that was moved has its way, and the others give least. */
  change(name, value) {
    const wanted = { ...this.values, [name]: value };
    const cost = ({ values }) =>
      Object.keys(values).reduce((sum, control) => {
        const weight = control === name ? 1e4 : 1;
        return sum + weight * this.#gap(control, values[control], wanted[control]);
      }, 0);
    const inTab = this.settings.filter((setting) => setting.values.tab === wanted.tab);
    this.#show(inTab.reduce((best, setting) => (cost(setting) < cost(best) ? setting : best)));
  }

  act(action) {
    if (action.do === "reset") return this.#reset(this.values.tab);
    const sound = this.sounds[this.#setting.sounds[action.which === "clean" ? 0 : 1]];
    deliver({ from: 0, seek: action.from }, bytesOf(sound), this);
  }

  #gap(name, first, second) {
    const control = this.controls[name];
    if (control?.kind !== "slider") return first === second ? 0 : 1;
    return Math.abs(nearestIndex(control, first) - nearestIndex(control, second)) / countOf(control);
  }

  #reset(tab) {
    const openings = this.settings.slice(0, this.plan.tabs.length);
    this.values = Object.assign({}, ...openings.map((setting) => setting.values));
    this.#show(openings.find((setting) => setting.values.tab === tab));
  }

  #show(setting) {
    this.#setting = setting;
    this.values = { ...this.values, ...setting.values };
    for (const [place, view] of this.tab.views.entries()) {
      const stamp = setting.pictures[place];
      if (this.shown[view]?.stamp === stamp) continue;
      const { chart, numbers, call } = this.pictures[stamp];
      this.shown[view] = { chart: unpack(chart, bytesOf(numbers)), stamp, call, final: true };
    }
    for (const listener of this.#listeners) listener();
  }
}

async function mount(script) {
  const unzipped = new Blob([bytesOf(script.textContent)]).stream().pipeThrough(new DecompressionStream("gzip"));
  const host = element("div", "rl-recorded");
  script.replaceWith(host);
  mountPanel(host, new Recorded(await new Response(unzipped).json()));
}

export default function mountAll() {
  // The panels watch the page's attributes for a change of theme.
  matchMedia("(prefers-color-scheme: dark)").onchange = ({ matches }) => document.body.toggleAttribute("data-dark", matches);
  return Promise.all([...document.querySelectorAll("script[type='application/x-robustlab']")].map(mount));
}
