// What anywidget calls: one session for each widget, and a panel for each place where it is shown.
import { deliver } from "./outlet.js";
import { mountPanel } from "./panel.js";
import { Session } from "./session.js";
import { keepStills } from "./still.js";

export default function widget() {
  let session;
  return {
    initialize({ model }) {
      const send = (question, buffers) => model.send(question, undefined, buffers);
      session = new Session(model.get("plan"), send, deliver);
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
      session.ask();
      return () => session.close();
    },
    render: ({ el }) => mountPanel(el, session),
  };
}
