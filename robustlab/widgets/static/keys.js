// Which keys a panel keeps. All others are the notebook's, such as Ctrl+S and Shift+Enter.

/** JupyterLab runs none of its shortcuts for a key that goes to an element with this attribute. */
const NO_SHORTCUTS = "data-lm-suppress-shortcuts";
const MOVING = /^(Arrow\w+|Home|End|PageUp|PageDown)$/;
const PRESSING = /^(Enter| )$/;
const CHARACTER = /^.$/u;
/** With Ctrl, Cmd or Alt these edit a text field. JupyterLab's Ctrl+Z would undo an edit of the cell. */
const EDITING = /^([acvxyz]|Arrow(Left|Right)|Home|End|Backspace|Delete)$/i;
const TEXT_FIELD = ".rl-text, .rl-readout";

/** For each kind of element, the keys that work it. The first selector that matches counts. */
const KEYS = [
  ["[type=range]", [MOVING]],
  ["select", [MOVING, PRESSING, CHARACTER]], // A letter goes to the option that begins with it.
  ["[role=tab]", [/^Arrow(Left|Right)$/, PRESSING]],
  [".rl-plot", [/^Arrow/, PRESSING, /^[-+=0]$/]],
  ["button, summary, [type=checkbox]", [PRESSING]],
  [TEXT_FIELD, [MOVING, CHARACTER, /^(Enter|Backspace|Delete)$/]],
];

export function usesKey({ target, key, shiftKey, ctrlKey, metaKey, altKey }) {
  if (ctrlKey || metaKey || altKey) return target.matches(TEXT_FIELD) && EDITING.test(key);
  if (shiftKey && key === "Enter") return false;
  const [, patterns = []] = KEYS.find(([selector]) => target.matches(selector)) ?? [];
  return patterns.some((pattern) => pattern.test(key));
}

/** `signal` ends it. */
export function shareKeys(panel, signal) {
  function decide(event) {
    if (panel.contains(event.target)) event.target.toggleAttribute(NO_SHORTCUTS, usesKey(event));
  }
  // On the window and while capturing, so that it comes before JupyterLab's listener on the document.
  window.addEventListener("keydown", decide, { capture: true, signal });
  panel.addEventListener("keydown", ({ key, target, defaultPrevented }) => {
    if (key !== "Escape" || defaultPrevented) return;
    // As in a cell's editor, Escape leads out to the cell.
    target.blur();
    panel.closest(".jp-Cell")?.focus({ preventScroll: true });
  });
}
