// The plain pieces that pages are laid out with.

import { el, isPresent } from "../dom.js";

export const IS_NARROW = matchMedia("(width < 52rem)").matches;

export function heading({ above, title, below, actions }) {
  return el(
    "header",
    { class: "heading" },
    el(
      "div",
      {},
      above && el("p", { class: "above" }, above),
      el("h1", { tabindex: -1 }, title),
      below && el("p", { class: "note" }, below),
    ),
    actions && row(actions),
  );
}

export const card = (title, ...content) =>
  el("section", { class: "card" }, title && el("h2", {}, title), content);

export const stack = (...content) => el("div", { class: "stack" }, content);
export const columns = (...content) => el("div", { class: "columns" }, content);
export const row = (...content) => el("div", { class: "row" }, content);
export const note = (...content) => el("p", { class: "note" }, content);
export const link = (href, ...content) => el("a", { href }, content);

export const linkButton = (href, label, { primary = false } = {}) =>
  el("a", { href, class: primary ? "button primary" : "button" }, label);

export const folded = (title, ...content) =>
  el("details", {}, el("summary", {}, title), stack(content));

/** Labelled values, side by side. Those that are missing are left out. */
export function facts(values) {
  const given = Object.entries(values).filter(([, value]) => isPresent(value) && value !== "");
  return el(
    "dl",
    { class: "facts" },
    given.map(([label, value]) => el("div", {}, el("dt", {}, label), el("dd", {}, value))),
  );
}

/** Links to sibling pages, as `[address, label]`. */
export function tabs(label, places) {
  const here = location.hash.split("?")[0];
  const tab = ([href, text]) => el("a", { href, "aria-current": href === here && "page" }, text);
  return el("nav", { class: "tabs", "aria-label": label }, places.map(tab));
}

/** The main figures of an answer, each as `[label, value, remark]`. */
export function headline(label, figures) {
  const figure = ([name, value, remark]) =>
    el(
      "div",
      {},
      el("dt", {}, name),
      el("dd", { class: "figure" }, value),
      remark && el("dd", { class: "note" }, remark),
    );
  return el("dl", { class: "headline", "aria-label": label }, figures.filter(Boolean).map(figure));
}

/** The API's messages put the names of fields in backticks. */
export const withCode = (message) =>
  message.split(/`([^`]+)`/).map((part, index) => (index % 2 ? el("code", {}, part) : part));
