// Parts that wait on the service, and show a failure in the place where it arose.

import { download, Problem } from "../api.js";
import { el, fill } from "../dom.js";
import { row, withCode } from "./layout.js";

export function problem(error) {
  const isRefusal = error instanceof Problem;
  if (!isRefusal) reportError(error);
  const message = isRefusal ? error.message : `A fault in the console: ${error.message}`;
  return el("p", { class: "problem", role: "alert" }, withCode(message));
}

/** A place whose content is replaced. Only the latest `show` counts, whichever ends first. */
export function region(...content) {
  const node = el("div", { class: "stack region" }, content);
  let latest = 0;

  async function show(build) {
    const number = ++latest;
    node.ariaBusy = "true";
    let built;
    try {
      built = await build();
    } catch (error) {
      if (number === latest) throw error;
    } finally {
      // After a failure nothing is left, since old numbers would pass for the new answer.
      if (number === latest) fill(node, built).ariaBusy = null;
    }
  }
  return { node, show };
}

/** Content that arrives after the rest of its page. */
export function later(build) {
  const { node, show } = region();
  show(build).catch((error) => fill(node, problem(error)));
  return node;
}

export function actionButton(label, action, { primary = false } = {}) {
  const look = primary ? "button primary" : "button";
  const button = el("button", { type: "button", class: look, onclick: act }, label);
  const node = el("div", { class: "action" }, button);

  async function act() {
    if (button.ariaBusy) return;
    button.ariaBusy = "true";
    node.querySelector(".problem")?.remove();
    try {
      await action(button);
    } catch (error) {
      node.append(problem(error));
    } finally {
      button.ariaBusy = null;
    }
  }
  return node;
}

export const downloadButton = (label, path, query, filename) =>
  actionButton(label, () => download(path, query, filename));

export const reportButton = (path, stem) =>
  downloadButton("Download report", `${path}/report`, {}, `${stem}.html`);

/** Buttons for one of the API's tables, followed by any others. */
export const downloads = (path, query, stem, ...others) =>
  row(
    downloadButton("Download CSV", path, { ...query, format: "csv" }, `${stem}.csv`),
    downloadButton("Download XLSX", path, { ...query, format: "xlsx" }, `${stem}.xlsx`),
    others,
  );
