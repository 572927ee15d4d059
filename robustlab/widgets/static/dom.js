// Elements. Text only ever goes in as text.
export function element(tag, className = "", properties = {}, ...children) {
  const made = document.createElement(tag);
  if (className) made.className = className;
  for (const [name, value] of Object.entries(properties)) {
    if (name.includes("-") || name === "role") made.setAttribute(name, value);
    else made[name] = value;
  }
  made.append(...children);
  return made;
}

export const button = (label, onclick, properties = {}) =>
  element("button", "rl-button", { type: "button", onclick, ...properties }, label);

/** Writing the same text again would cost a layout, and make a screen reader repeat it. */
export function write(node, text) {
  if (node.textContent !== text) node.textContent = text;
}

/** False behind another tab, be it the browser's or JupyterLab's, and true if it is only scrolled out of view. */
export function isShown(node) {
  // JupyterLab hides a tab with content-visibility, under which an element keeps its rectangles.
  return !document.hidden && (node.checkVisibility?.() ?? node.getClientRects().length > 0);
}

export function place(node, { left, top, width, height }) {
  const css = `left:${left}px;top:${top}px;width:${width}px;height:${height}px`;
  if (node.placed !== css) node.style.cssText = css;
  node.placed = css;
}

/** Make `parent` hold `count` children. Those that stay keep their focus. */
export function resize(parent, count, make) {
  while (parent.children.length > count) parent.lastChild.remove();
  while (parent.children.length < count) parent.append(make(parent.children.length));
  return [...parent.children];
}
