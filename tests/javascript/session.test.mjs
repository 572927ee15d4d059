import assert from "node:assert/strict";
import { test } from "node:test";
import { Session } from "../../robustlab/widgets/static/session.js";

const PLAN = { tabs: [{ name: "only", views: [0], main: ["level"], actions: [] }], views: [{ reads: ["level"] }] };
const CONTROLS = { tab: { kind: "choice" }, level: { kind: "slider", low: 0, high: 50, positions: null } };
const pause = (milliseconds) => new Promise((done) => setTimeout(done, milliseconds));

/** A kernel that answers when the test says so. Its picture's caption is the level. */
function connected(context, { bytes = 4, cacheable = true, slow = false } = {}) {
  const kernel = { level: 5, stamp: 0, pins: 0, questions: [] };
  const session = new Session(PLAN, (question) => kernel.questions.push(question), assert.fail);
  context.after(() => session.close());
  const packed = (level, serial) => ({
    view: 0,
    tokens: [level],
    serial,
    stamp: ++kernel.stamp,
    final: true,
    cacheable,
    chart: { caption: level, plots: [] },
    buffer: 0,
  });
  kernel.answer = (question = kernel.questions.shift()) => {
    kernel.level = question.changes?.level ?? kernel.level;
    const state = {
      to: question.client,
      serial: question.serial,
      controls: CONTROLS,
      values: { tab: "only", level: kernel.level },
      disabled: [],
      status: [{ ahead: true, busy: false, slow }],
      pictures: [packed(kernel.level, question.serial ?? 0)],
      ahead: (question.ahead ?? []).map(([, , level]) => packed(level, question.serial)),
      pins: kernel.pins,
      outbox: [],
    };
    session.receive(state, [new ArrayBuffer(bytes)]);
  };
  /** Until the session has nothing more to ask. Returns the positions that it wanted. */
  kernel.serve = () => {
    const wanted = [];
    session.watchers = 1;
    for (session.ask(); kernel.questions[0].ahead.length; session.ask()) {
      wanted.push(...kernel.questions[0].ahead.map(([, , level]) => level));
      assert.ok(wanted.length < 200, "it keeps asking");
      kernel.answer();
    }
    kernel.answer();
    return wanted;
  };
  kernel.answer({});
  return { session, kernel, caption: () => session.shown[0].chart.caption };
}

test("moves made while a question is out merge, and the last one wins", (context) => {
  const { session, kernel, caption } = connected(context);
  for (let level = 6; level <= 30; level++) session.change("level", level);
  assert.equal(kernel.questions.length, 1);
  kernel.answer();
  assert.deepEqual([caption(), session.values.level, session.isBusy(0)], [6, 30, true]);
  assert.deepEqual(kernel.questions[0].changes, { level: 30 });
  kernel.answer();
  assert.deepEqual([caption(), session.isBusy(0), kernel.questions], [30, false, []]);
});

test("positions come nearest first, and a drag over them needs no answer", async (context) => {
  const { session, kernel, caption } = connected(context);
  const wanted = kernel.serve();
  assert.deepEqual([wanted.slice(0, 4), wanted.length], [[6, 4, 7, 3], 50]);
  for (let level = 6; level <= 50; level++) {
    session.change("level", level);
    assert.equal(caption(), level);
  }
  assert.deepEqual(kernel.questions, []);
  await pause(150);
  assert.deepEqual(kernel.questions.map((question) => question.changes), [{ level: 50 }]);
});

test("accuracies are asked for one step either way once the hand rests, and that step needs no answer", async (context) => {
  const { session, kernel, caption } = connected(context, { slow: true });
  assert.deepEqual(kernel.serve(), [6, 4]);
  session.change("level", 6);
  assert.equal(caption(), 6);
  assert.deepEqual(kernel.questions, []);
  assert.deepEqual(kernel.serve(), []);
  session.watchers = 0;
  await pause(450);
  while (kernel.questions.length) kernel.answer();
  assert.deepEqual(kernel.serve(), [7]);
});

test("a move that only a slow picture can answer goes out at once", (context) => {
  const { session, kernel } = connected(context, { slow: true });
  session.change("level", 20);
  assert.deepEqual(kernel.questions[0].changes, { level: 20 });
});

test("nothing is asked ahead for a panel that is off the screen", (context) => {
  const { session, kernel } = connected(context);
  session.ask();
  assert.deepEqual(kernel.questions[0].ahead, []);
});

test("large pictures are fetched only as far as the budget goes", (context) => {
  const { session, kernel } = connected(context, { bytes: 2e6 });
  assert.equal(kernel.serve().length, 5);
  for (let level = 10; level <= 50; level += 10) {
    session.change("level", level);
    kernel.serve();
    assert.ok(session.store.bytes <= session.store.budget);
  }
  assert.ok(session.store.bytes > session.store.budget * 0.8);
});

test("a late answer never replaces a later picture", (context) => {
  const { session, kernel, caption } = connected(context);
  for (const level of [9, 5, 12]) session.change("level", level);
  kernel.answer();
  assert.equal(caption(), 5);
  kernel.answer();
  assert.equal(caption(), 12);
});

test("pictures of the user's code are asked for again, and so are all after a pin", (context) => {
  for (const cacheable of [false, true]) {
    const { session, kernel, caption } = connected(context, { cacheable });
    session.change("level", 6);
    if (cacheable) kernel.pins += 1;
    kernel.answer();
    session.change("level", 5);
    assert.deepEqual([caption(), kernel.questions[0].changes], [6, { level: 5 }]);
  }
});

test("a move overtakes a poll, whose answer does not take the move back", (context) => {
  const { session, kernel, caption } = connected(context);
  session.ask();
  session.change("level", 9);
  assert.equal(kernel.questions.length, 2);
  kernel.answer();
  assert.equal(session.values.level, 9);
  kernel.answer();
  assert.equal(caption(), 9);
});

test("a button carries the moves before it", async (context) => {
  const { session, kernel } = connected(context);
  kernel.serve();
  session.change("level", 7);
  const done = session.act({ do: "export" });
  assert.deepEqual([kernel.questions[0].changes, kernel.questions[0].action], [{ level: 7 }, { do: "export" }]);
  kernel.answer();
  await done;
});

test("after a lost question, the next move repeats what it held", (context) => {
  const { session, kernel } = connected(context);
  session.change("other", 1);
  session.ask();
  session.unanswered = true;
  session.change("level", 8);
  assert.deepEqual(kernel.questions[1].changes, { other: 1, level: 8 });
});
