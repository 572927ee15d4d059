// Links our modules in the page, with no bundler and no network. Each comes after those that it imports.
export function load(digest, modules, entry) {
  const urls = {};
  function link() {
    for (const [name, source] of modules) {
      const linked = source.replace(/from "\.\/(.+?)"/g, (_, imported) => `from "${urls[imported]}"`);
      urls[name] = URL.createObjectURL(new Blob([linked], { type: "text/javascript" }));
    }
    return import(urls[entry]).then((main) => main.default);
  }
  // All panels share one copy, and so one loudspeaker.
  globalThis.robustlabModules ??= {};
  globalThis.robustlabModules[digest] ??= link();
  return globalThis.robustlabModules[digest];
}
