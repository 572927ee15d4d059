// Sliders and menus. They are the browser's own, so the keyboard and screen readers know them.
import { element } from "./dom.js";
import { player } from "./player.js";
import { countOf, nearestIndex, valueAt } from "./positions.js";

/** A fieldset, so that `disabled` reaches all its parts. */
const labelled = (spec, ...parts) =>
  element("fieldset", "rl-control", { title: spec.help ?? "" }, element("span", "rl-label", {}, spec.label), ...parts);

/** In JupyterLab, Enter alone does not commit a field. */
function onEnter(field) {
  field.addEventListener("keydown", (event) => {
    if (event.key === "Enter") field.onchange();
  });
}

export function slider(session, name, spec) {
  const range = element("input", "", { type: "range", max: countOf(spec) - 1, "aria-label": spec.label });
  const readout = element("input", "rl-readout", { inputMode: "decimal", "aria-label": `${spec.label}, typed` });
  function textOf(value) {
    if (value === null) return spec.beyond;
    return value !== 0 && Math.abs(value) < 0.001 ? value.toExponential() : `${value}`;
  }
  let written;
  function activate() {
    session.activeSlider = name;
    session.resume();
  }
  range.onpointerenter = range.onfocus = activate;
  range.oninput = () => session.change(name, valueAt(spec, range.valueAsNumber));
  readout.onchange = () => {
    const typed = readout.value.trim().replace("−", "-").replace(",", ".");
    written = undefined;
    if (spec.beyond && typed === spec.beyond) session.change(name, null);
    else if (typed && Number.isFinite(Number(typed))) session.change(name, Number(typed));
    node.update();
  };
  onEnter(readout);
  const converted = element("span", "rl-converted", { hidden: !spec.converted });
  const node = labelled(spec, range, readout, converted, ...(spec.plays ? player(session, name, spec) : []));
  node.classList.toggle("rl-plays", Boolean(spec.plays));
  node.update = () => {
    const value = session.values[name];
    if (value === written && range.valueAsNumber === nearestIndex(spec, value)) return;
    written = value;
    range.value = nearestIndex(spec, value);
    readout.value = textOf(value);
    const [factor, unit] = spec.converted ?? [];
    if (unit) converted.textContent = `= ${Number((value * factor).toPrecision(3))} ${unit}`;
    range.setAttribute("aria-valuetext", textOf(value));
  };
  return node;
}

export function textField(session, name, spec) {
  const field = element("input", "rl-text", { placeholder: spec.placeholder, "aria-label": spec.label });
  field.onchange = () => session.change(name, field.value.trim());
  onEnter(field);
  const node = labelled(spec, field);
  let written;
  node.update = () => {
    if (session.values[name] !== written) written = field.value = session.values[name];
  };
  return node;
}

/** [title, options] in order. Without families there is one group, with no title. */
export function grouped(options) {
  const titles = [...new Set(options.map((option) => option.group))];
  return titles.map((title) => [title, options.filter((option) => option.group === title)]);
}

export function choice(session, name, spec) {
  const menu = element("select", "", { "aria-label": spec.label });
  let listed = [];
  function list(offered) {
    menu.replaceChildren();
    listed = grouped(offered).flatMap(([label, options]) => {
      const parent = label ? menu.appendChild(element("optgroup", "", { label })) : menu;
      parent.append(...options.map((option) => element("option", "", { title: option.help ?? "" }, option.label)));
      return options;
    });
  }
  menu.onchange = () => session.change(name, listed[menu.selectedIndex].value);
  const node = labelled(spec, menu);
  node.classList.toggle("rl-wide", Boolean(spec.wide));
  node.update = (showsMore) => {
    const offered = spec.options.filter((option) => showsMore || !option.rare || option.value === session.values[name]);
    if (offered.length !== listed.length || !offered.every((option) => listed.includes(option))) list(offered);
    const index = listed.findIndex((option) => option.value === session.values[name]);
    if (menu.selectedIndex !== index) menu.selectedIndex = index;
    node.title = listed[index]?.help ?? "";
  };
  return node;
}

/** Boxes to tick, by family and each with what it is, in a sheet that opens over the pictures. */
export function choices(session, name, spec) {
  const boxes = new Map();
  function row({ value, label, help }) {
    const box = element("input", "", { type: "checkbox" });
    box.onchange = () => {
      const others = session.values[name].filter((ticked) => ticked !== value);
      session.change(name, box.checked ? [...others, value] : others);
    };
    boxes.set(value, box);
    return element("label", "", { title: help }, box, label);
  }
  const families = grouped(spec.options).map(([title, options]) =>
    element("fieldset", "", {}, element("legend", "", {}, title), ...options.map(row)),
  );
  const note = `Tick up to ${spec.most}. Point at a name to read what it does.`;
  const summary = element("summary", "", { "aria-label": spec.label });
  const list = element("div", "rl-sheet", {}, element("p", "", {}, note), element("div", "", {}, ...families));
  const sheet = element("details", "rl-choices", {}, summary, list);
  sheet.onkeydown = (event) => {
    if (event.key !== "Escape" || !sheet.open) return;
    sheet.open = false;
    summary.focus();
    event.preventDefault();
  };
  list.tabIndex = -1; // A click between the boxes then keeps the focus within.
  sheet.addEventListener("focusout", (event) => {
    if (!sheet.contains(event.relatedTarget)) sheet.open = false;
  });
  const node = labelled(spec, sheet);
  let written;
  node.update = () => {
    const chosen = session.values[name];
    if (chosen.join(", ") === written) return;
    written = chosen.join(", ");
    summary.textContent = `${chosen.length} ticked`;
    for (const [value, box] of boxes) {
      box.checked = chosen.includes(value);
      box.disabled = box.checked ? chosen.length === 1 : chosen.length >= spec.most;
    }
  };
  return node;
}
