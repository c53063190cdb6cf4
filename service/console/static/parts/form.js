// Forms from their declarations.
//
// A field is {name, label, type, value, placeholder, hint, choices, when, wide, required}. Its
// name is the API's, with dots for nesting. `when`, `hint` and `choices` may be functions of the
// texts of the fields above it. A blank or hidden field is not sent, so the API's default holds.
// A group is {title, fields, when, open}, and starts folded unless it is `open` or filled in.

import { Problem } from "../api.js";
import { el, fill, newId } from "../dom.js";
import { offer, TYPES } from "./controls.js";
import { folded, note, row, stack } from "./layout.js";
import { merged, takenApart } from "./requests.js";
import { problem, region } from "./waiting.js";

/**
 * `submit` gets the request and the fields' texts. With no `button`, each change submits.
 *
 * `initial` has texts by field, and may have a `request` in JSON. What no field can hold of that
 * request is shown, and sent as it is.
 */
export function form({ fields, initial = {}, button, submit }) {
  const inputs = [];
  const declared = fields.flatMap((each) => each.fields ?? each);
  const { texts: asked, rest } = takenApart(JSON.parse(initial.request ?? "{}"), declared);
  const build = (field, group) => {
    if (field.fields) return groupOf(field, build);
    inputs.push(inputOf(field, group, initial[field.name] ?? asked[field.name]));
    return inputs.at(-1).node;
  };
  const carried = Object.entries(rest).map(([name, value]) => `${name}: ${JSON.stringify(value)}`);
  const node = el(
    "form",
    { class: button ? "stack" : "stack controls", novalidate: true, onsubmit, onchange },
    el(
      "div",
      { class: "fields" },
      fields.map((field) => build(field)),
    ),
    carried.length > 0 && note(`Also sent: ${carried.join("; ")}.`),
    button
      ? row(el("button", { class: "button primary" }, button))
      : el("button", { hidden: true }),
  );

  function refresh() {
    const texts = {};
    for (const input of inputs) input.refresh(texts);
    for (const group of node.querySelectorAll("details")) {
      group.hidden = !group.querySelector(".field:not([hidden])");
    }
    return texts;
  }

  function onchange() {
    refresh();
    if (!button) send();
  }

  function onsubmit(event) {
    event.preventDefault();
    // A second press must not start a second job.
    if (!button || !node.ariaBusy) send();
  }

  async function send() {
    inputs.forEach((input) => input.blame(null));
    node.querySelector(":scope > .problem")?.remove();
    node.ariaBusy = "true";
    try {
      const texts = refresh();
      await submit(merged({ ...rest, ...valuesOf(inputs, texts, rest) }), texts);
    } catch (error) {
      const input = error.input ?? inputNamedIn(error.message, inputs);
      if (input) input.blame(problem(error));
      else node.append(problem(error));
    } finally {
      node.ariaBusy = null;
    }
  }

  refresh();
  inputs.forEach((input) => input.showInitial());
  return { node, send };
}

/** Controls above content that `build` makes anew from their values. */
export function explorer(fields, build) {
  const shown = region();
  const controls = form({ fields, submit: (values) => shown.show(() => build(values)) });
  controls.send();
  return stack(controls.node, shown.node);
}

function groupOf(group, build) {
  const nodes = group.fields.map((field) => build(field, group));
  const node = folded(group.title, el("div", { class: "fields" }, nodes));
  return Object.assign(node, { open: Boolean(group.open) });
}

function inputOf(field, group, initialText) {
  const id = newId();
  const control = TYPES[field.type].make(field);
  const hint = el("p", { class: "hint" });
  const notes = el("div", { id: `${id}-notes` }, hint);
  const label = el("label", { id: `${id}-label`, for: id }, field.label);
  const node = el("div", { class: field.wide ? "field wide" : "field" }, label, control, notes);
  control.id = id;
  control.setAttribute("aria-labelledby", label.id);
  control.setAttribute("aria-describedby", notes.id);
  const firstText = (initialText ?? field.value)?.toString();
  let isNew = true;

  /** Bring the field into line with those above it, and add its text to theirs. */
  function refresh(texts) {
    const given = (part) => (typeof part === "function" ? part(texts) : part);
    node.hidden = !(given(group?.when ?? true) && given(field.when ?? true));
    if (field.choices) offer(control, given(field.choices), isNew ? firstText : control.value);
    else if (isNew) control.value = firstText ?? "";
    texts[field.name] = node.hidden ? "" : control.value.trim();
    fill(hint, given(field.hint));
    isNew = false;
  }

  /** Show what the address asked for, and say so if another choice has taken its place. */
  function showInitial() {
    if (!initialText || node.hidden) return;
    if (parseFloat(initialText) !== 0) unfold();
    if (field.choices && control.value !== initialText) {
      blame(problem(new Problem(`The link names "${initialText}", which is not a choice here.`)));
    }
  }

  function blame(message) {
    fill(notes, message, hint);
    control.ariaInvalid = message && "true";
    if (!message) return;
    unfold();
    (control.querySelector("input") ?? control).focus();
  }

  const unfold = () => node.closest("details")?.toggleAttribute("open", true);
  return { field, node, refresh, showInitial, blame };
}

function valuesOf(inputs, texts, rest) {
  const values = {};
  for (const input of inputs.filter(({ node }) => !node.hidden)) {
    const { name, type, required } = input.field;
    try {
      if (!texts[name] && required && !(name in rest)) throw new Problem("This is needed.");
      if (texts[name]) values[name] = TYPES[type].read(texts[name]);
    } catch (error) {
      throw Object.assign(error, { input });
    }
  }
  return values;
}

/** The API begins a refusal with the field's name, or gives that in quotes or backticks. */
function inputNamedIn(message, inputs) {
  const shown = inputs.filter(({ node }) => !node.hidden);
  for (const [, name] of message.matchAll(/(?:^|["`])([a-z_.]+)(?=["`:[])/g)) {
    const named = shown.find(({ field }) => field.name === name);
    if (named) return named;
  }
  return null;
}
