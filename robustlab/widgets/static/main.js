// One session for each widget, and a panel for each place where it is shown.
import { deliver } from "./outlet.js";
import { mountPanel } from "./panel.js";
import { Session } from "./session.js";
import { keepStills } from "./still.js";

/** If the page stalled while the widget started, anywidget refuses every message to it, for good. */
async function restoreMessages(model) {
  const whole = await model.widget_manager.get_model(model.get("plan").modelId);
  try {
    await whole._handle_comm_msg({ content: { data: {} } });
  } catch {
    const ipywidgetsModel = Object.getPrototypeOf(Object.getPrototypeOf(whole));
    whole.comm.on_msg(ipywidgetsModel._handle_comm_msg.bind(whole));
  }
}

export default function start(model) {
  const send = (question, buffers) => model.send(question, undefined, buffers);
  const session = new Session(model.get("plan"), send, deliver);
  function open() {
    const opening = model.get("opening");
    if (!opening?.state) return;
    session.receive(opening.state, opening.buffers);
    // Saved widget state then lacks it, so a copy that was restored without its kernel stays hidden.
    model.set("opening", null);
  }
  model.on("change:opening", open);
  model.on("msg:custom", (state, buffers) => session.receive(state, buffers));
  open();
  keepStills(session);
  // The answer makes up for whatever was missed. Some front ends give no access to the whole model.
  restoreMessages(model)
    .catch(() => {})
    .then(() => session.askAfresh());
  return { mount: (el) => mountPanel(el, session), close: () => session.close() };
}
