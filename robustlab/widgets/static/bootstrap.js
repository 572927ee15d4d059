// What anywidget calls. It allows two seconds for this, so the modules are loaded afterwards.
export function bootstrap(load) {
  return () => {
    let started;
    return {
      initialize({ model }) {
        started = load().then((start) => start(model));
        return () => started.then((widget) => widget.close());
      },
      render: async ({ el }) => (await started).mount(el),
    };
  };
}
