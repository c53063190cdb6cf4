// The plain pieces that pages are laid out with.

import { el, isPresent } from "../dom.js";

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

export function warnings(notices) {
  if (!notices.length) return null;
  const list = (kind, label, chosen) =>
    chosen.length > 0 &&
    el(
      "ul",
      { class: kind, "aria-label": label },
      chosen.map(({ code, message }) => el("li", { title: code }, withCode(message))),
    );
  const isNote = ({ severity }) => severity === "note";
  return el(
    "div",
    { class: "notices" },
    list("warnings", "Warnings", notices.filter((notice) => !isNote(notice))),
    list("notes", "Notes", notices.filter(isNote)),
  );
}

/** The API's messages put the names of fields in backticks. */
export const withCode = (message) =>
  message.split(/`([^`]+)`/).map((part, index) => (index % 2 ? el("code", {}, part) : part));
