// The API key: asked for when the service wants one, and kept only until the tab is closed.

import { el } from "./dom.js";

const ITEM = "lifecast-key";
const forget = document.getElementById("forget");
let asking = null;

export const storedKey = () => sessionStorage.getItem(ITEM);

/** Resolves to whether a key was given. Calls that are refused together share one dialog. */
export function askForKey(refusal) {
  asking ??= new Promise((resolve) => {
    const input = el("input", {
      id: "key",
      type: "password",
      required: true,
      pattern: " *[!-~]+ *",
      autocomplete: "off",
    });
    const dialog = keyDialog(input, refusal);
    dialog.addEventListener("close", () => {
      const given = dialog.returnValue === "given";
      keep(given ? input.value.trim() : null);
      dialog.remove();
      asking = null;
      resolve(given);
    });
    document.body.append(dialog);
    dialog.showModal();
  });
  return asking;
}

function keyDialog(input, refusal) {
  return el(
    "dialog",
    { "aria-labelledby": "key-title" },
    el("h2", { id: "key-title" }, "This service needs a key"),
    el("p", { class: "note" }, "It is kept in this tab only, until you close it."),
    el(
      "form",
      { method: "dialog" },
      el("div", { class: "field" }, el("label", { for: "key" }, "API key"), input),
      refusal && el("p", { class: "problem", role: "alert" }, refusal),
      el("button", { class: "button primary", value: "given" }, "Continue"),
    ),
  );
}

function keep(key) {
  if (key) sessionStorage.setItem(ITEM, key);
  else sessionStorage.removeItem(ITEM);
  forget.hidden = !key;
}

forget.hidden = !storedKey();
forget.addEventListener("click", () => {
  keep(null);
  location.reload();
});
