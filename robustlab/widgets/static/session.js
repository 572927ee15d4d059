// The browser's end of the conversation with robustlab/widgets/link.py. It knows nothing of the page.
// One move is out at a time, and those made meanwhile merge into the next, so the last position wins.
import { outward } from "./positions.js";
import { Store } from "./store.js";
import { unpack } from "./wire.js";

const BUDGET_BYTES = 24e6;
const SHAPE_BYTES = 8000; // About what a chart takes beside its numbers.
const MOST_POSITIONS = 120;
const AHEAD_AT_ONCE = 12; // With more, the kernel and the page are too busy to answer a jump.
const SLOW_NEIGHBOURS = 2;
const PAUSE_MS = 40;
const POLL_MS = 60;
const SLOWEST_POLL_MS = 400;
const UNSEEN_POLL_MS = 1000;
const REST_MS = 400;
const PATIENCE_MS = 10000;

export class Session {
  controls = null;
  values = {};
  /** For each view, the picture to draw. */
  shown = [];
  /** The kernel's latest answer. */
  state = null;
  unanswered = false;
  closed = false;
  store = new Store(BUDGET_BYTES);
  /** The slider that the user is at, and how many copies of the panel are on the screen. */
  activeSlider = null;
  watchers = 0;

  #client = Math.random().toString(36).slice(2);
  #serial = 0;
  #changes = {};
  #actions = [];
  #pending = null;
  #seen = [];
  #leastSerial = [];
  #timer = null;
  #watchdog = null;
  #poll = POLL_MS;
  #movedAt = -Infinity;
  #listeners = new Set();

  constructor(plan, send, deliver) {
    Object.assign(this, { plan, send, deliver });
  }

  subscribe(listener) {
    this.#listeners.add(listener);
    return () => this.#listeners.delete(listener);
  }

  close() {
    clearTimeout(this.#timer);
    clearTimeout(this.#watchdog);
    this.send = () => {};
    this.closed = true;
  }

  get tab() {
    return this.plan.tabs.find((tab) => tab.name === this.values.tab);
  }

  /** The views in the tab whose picture is not of the present values. */
  get lacking() {
    return (this.tab?.views ?? []).filter((view) => this.shown[view]?.key !== this.#key(view));
  }

  isBusy(view) {
    const { busy, stopped } = this.state.status[view];
    if (!this.lacking.includes(view)) return busy && !this.shown[view]?.final;
    return busy || !stopped || "changes" in (this.#pending ?? {});
  }

  /** The user has moved a control. */
  change(name, value) {
    if (JSON.stringify(value) === JSON.stringify(this.values[name])) return;
    this.values = { ...this.values, [name]: value };
    delete this.#changes[name]; // The kernel applies them in order.
    this.#changes[name] = value;
    this.#movedAt = performance.now();
    this.#recall();
    this.#expect();
    if (this.#isUrgent(this.lacking)) this.ask();
    else this.#askIn(PAUSE_MS);
    this.#notify();
  }

  /** Resolves once the kernel has answered it. */
  act(action, buffer) {
    if (action.do !== "still") this.#expect();
    return new Promise((done) => {
      this.#actions.push({ action, buffer, done });
      this.ask();
    });
  }

  /** Go on with whatever is worth asking for, now that the hand or the view has changed. */
  resume() {
    if (this.state && this.#timer === null) this.#next();
  }

  /** The question that is out may never be answered, as when the connection dropped. Repeat its moves. */
  askAfresh() {
    this.#withdraw();
    this.ask();
  }

  ask() {
    clearTimeout(this.#timer);
    this.#timer = null;
    // A move need not wait for the answer to a mere poll.
    const urgent = Object.keys(this.#changes).length || this.#actions.length;
    if (this.#pending && (this.#pending.changes || this.#pending.done || !urgent)) return;
    const { action, buffer, done } = this.#actions.shift() ?? {};
    const changes = Object.keys(this.#changes).length ? { changes: this.#changes } : {};
    const question = {
      client: this.#client,
      serial: ++this.#serial,
      edition: this.state?.edition,
      seen: this.plan.views.map((_, view) => this.#seen[view] ?? null),
      lacks: this.lacking,
      ahead: changes.changes || action ? [] : this.#wantedAhead(),
      action,
      ...changes,
    };
    this.#changes = {};
    this.#pending = { serial: this.#serial, done, ...changes };
    try {
      this.send(question, buffer ? [buffer] : []);
    } catch {
      // The kernel has gone. The watchdog says so.
    }
  }

  receive(state, buffers) {
    const answered = state.to === this.#client && state.serial === this.#pending?.serial ? this.#pending : null;
    if (answered) this.#onAnswered();
    if (this.state && state.pins !== this.state.pins) {
      this.store = new Store(BUDGET_BYTES);
      this.shown = this.shown.map((picture) => picture && { ...picture, key: null });
    }
    this.state = state;
    this.controls = state.controls ?? this.controls;
    this.values = { ...state.values, ...this.#pending?.changes, ...this.#changes };
    for (const packed of state.ahead) this.store.add(this.#unpacked(packed, buffers));
    for (const packed of state.pictures) this.#take(this.#unpacked(packed, buffers), state.to === this.#client);
    this.#recall();
    if (state.to === this.#client) for (const item of state.outbox) this.deliver(item, buffers[item.buffer], this);
    // Each question takes some of the cores from the work that it asks about.
    this.#poll = Math.min(this.#poll * 1.2, SLOWEST_POLL_MS);
    this.#notify();
    answered?.done?.();
    this.#next();
  }

  #take(picture, asked) {
    const { view } = picture;
    this.#seen[view] = picture.stamp;
    if (picture.cacheable) this.store.add(picture);
    const showing = this.shown[view]?.key === picture.key && this.shown[view].cacheable;
    // During a drag every picture is a little late. It may be drawn unless a later one was at hand.
    const inOrder = this.lacking.includes(view) && (!asked || picture.serial >= (this.#leastSerial[view] ?? 0));
    if (picture.key === this.#key(view) ? !showing : inOrder) this.shown[view] = picture;
  }

  #recall() {
    for (const view of this.tab.views) {
      const key = this.#key(view);
      const kept = this.store.get(key);
      if (!kept?.cacheable) continue;
      if (this.shown[view]?.key !== key || !this.shown[view].cacheable) this.shown[view] = kept;
      this.#leastSerial[view] = this.#serial + 1;
    }
  }

  /** With a quick picture at hand, the kernel need not hear of a move until the hand pauses. */
  #isUrgent(owed) {
    const isQuick = (view) => !this.state.status[view].slow;
    const isMoved = (view) => this.#reads(view).some((name) => name in this.#changes);
    const atHand = this.tab.views.filter((view) => isMoved(view) && !owed.includes(view));
    return (owed.length > 0 && atHand.length === 0) || owed.some(isQuick);
  }

  #next() {
    if (this.#pending) return;
    const moved = Object.keys(this.#changes).length > 0;
    const owed = this.lacking.filter((view) => moved || !this.state.status[view].stopped);
    const busy = this.state.working || this.tab.views.some((view) => this.state.status[view].busy);
    if (this.#actions.length || (moved && this.#isUrgent(owed))) this.ask();
    else if (moved) {
      if (this.#timer === null) this.#askIn(PAUSE_MS);
    } else if (this.#wantedAhead().some(([view]) => !this.state.status[view].slow)) this.#askIn(POLL_MS);
    else if (busy || owed.length || this.#wantedAhead().length) this.#askIn(this.watchers ? this.#poll : UNSEEN_POLL_MS);
    else if (!this.#atRest) this.#askIn(REST_MS);
  }

  get #atRest() {
    return performance.now() - this.#movedAt >= REST_MS;
  }

  #askIn(milliseconds) {
    clearTimeout(this.#timer);
    this.#timer = setTimeout(() => this.ask(), milliseconds);
  }

  /** The slider at hand comes first. The others wait for it to rest, and for any results that are coming in. */
  #wantedAhead() {
    if (!this.state || !this.watchers) return [];
    const { status, disabled } = this.state;
    const views = this.tab.views.filter((view) => status[view].ahead && this.shown[view]);
    const read = Object.keys(this.controls).filter(
      (name) => this.controls[name].kind === "slider" && !disabled.includes(name) && views.some((view) => this.#reads(view).includes(name)),
    );
    const sliders = [...read.filter((name) => name === this.activeSlider), ...read.filter((name) => name !== this.activeSlider)];
    const [slow, quick] = [true, false].map((isSlow) => views.filter((view) => Boolean(status[view].slow) === isSlow));
    const bytes = views.reduce((sum, view) => sum + this.shown[view].bytes, 0);
    // Half the budget, so that what is asked for never pushes out what was asked for before.
    const most = Math.min(Math.floor(BUDGET_BYTES / 2 / bytes / sliders.length), MOST_POSITIONS);
    const free = this.#atRest && !this.tab.views.some((view) => status[view].busy);
    const wanted = this.#missing(quick, free ? sliders : sliders.slice(0, 1), most);
    if (wanted.length || !free) return wanted;
    // Accuracies cost more: they come last, and only one step either way on the sliders that are likely to move.
    const likely = sliders.filter((name) => name === this.activeSlider || this.tab.main.includes(name));
    return this.#missing(slow, likely, Math.min(SLOW_NEIGHBOURS, most));
  }

  /** [view, slider, value] of the pictures that are not at hand, among the `most` nearest on each slider. */
  #missing(views, sliders, most) {
    const missing = [];
    for (const name of sliders) {
      for (const value of outward(this.controls[name], this.values[name], most)) {
        for (const view of views.filter((candidate) => this.#reads(candidate).includes(name))) {
          if (!this.store.has(this.#key(view, { [name]: value }))) missing.push([view, name, value]);
        }
        if (missing.length >= AHEAD_AT_ONCE) return missing;
      }
    }
    return missing;
  }

  #expect() {
    this.#poll = PAUSE_MS;
    if (this.unanswered) this.#withdraw();
    this.#watchdog ??= setTimeout(() => {
      this.unanswered = true;
      this.#notify();
    }, PATIENCE_MS);
  }

  #withdraw() {
    this.#changes = { ...this.#pending?.changes, ...this.#changes };
    this.#pending?.done?.();
    this.#pending = null;
  }

  #onAnswered() {
    clearTimeout(this.#watchdog);
    this.#watchdog = null;
    this.#pending = null;
    this.unanswered = false;
  }

  #reads(view) {
    return this.plan.views[view].reads;
  }

  #key(view, instead = {}) {
    const values = { ...this.values, ...instead };
    return JSON.stringify([view, this.#reads(view).map((name) => values[name])]);
  }

  #unpacked(packed, buffers) {
    const buffer = buffers[packed.buffer];
    return {
      ...packed,
      key: JSON.stringify([packed.view, packed.tokens]),
      chart: packed.chart && unpack(packed.chart, buffer),
      bytes: buffer.byteLength + SHAPE_BYTES,
    };
  }

  #notify() {
    for (const listener of this.#listeners) listener();
  }
}
