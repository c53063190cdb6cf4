// Shows the page that the address names: `#/fits`, `#/fits/new`, `#/fits/{id}` or `#/quote`.

import { Problem } from "./api.js";
import { el, fill } from "./dom.js";
import { newBasis } from "./forms/basis.js";
import { newIllnessModel } from "./forms/illness_model.js";
import { newBacktest, newComparison, newFit } from "./forms/models.js";
import { newProjection } from "./forms/projection.js";
import { newDataset, newTable } from "./forms/upload.js";
import { KINDS, kindOf } from "./kinds.js";
import { backtest } from "./pages/backtest.js";
import { basis } from "./pages/basis.js";
import { comparison } from "./pages/comparison.js";
import { dataset } from "./pages/dataset.js";
import { fit } from "./pages/fit.js";
import { illnessModel } from "./pages/illness_model.js";
import { listPage } from "./pages/list.js";
import { overviewPage } from "./pages/overview.js";
import { projection } from "./pages/projection.js";
import { quotePage, recordedQuote } from "./pages/quote.js";
import { recordPage } from "./pages/record.js";
import { mortalityTable } from "./pages/table.js";
import { heading } from "./parts/layout.js";
import { problem } from "./parts/waiting.js";

const PAGES = {
  dataset: { view: dataset, create: newDataset },
  table: { view: mortalityTable, create: newTable },
  fit: { view: fit, create: newFit },
  comparison: { view: comparison, create: newComparison },
  backtest: { view: backtest, create: newBacktest },
  illness_model: { view: illnessModel, create: newIllnessModel },
  projection: { view: projection, create: newProjection },
  portfolio: { view: projection },
  target_projection: { view: projection },
  basis: { view: basis, create: newBasis },
  quote: { view: recordedQuote },
};

const [main, menu, skip] = ["page", "menu", "skip"].map((id) => document.getElementById(id));
let visits = 0;

async function pageAt(section, item, query) {
  if (!section) return overviewPage();
  if (section === "quote") return quotePage(query);
  const kind = Object.keys(KINDS).find((name) => KINDS[name].path === section);
  const { view, create } = PAGES[kind] ?? {};
  if (kind && !item) return listPage(kind, Boolean(create));
  if (create && item === "new") return create(query);
  if (kind && /^\w+$/.test(item) && kindOf(item) === kind) return recordPage(item, view);
  throw new Problem("The console has no page at this address.");
}

async function visit() {
  const number = ++visits;
  const [, section, item, search] = location.hash.match(/^#?\/?([^/?]*)\/?([^?]*)(.*)/);
  markPlace(section);
  main.ariaBusy = "true";
  const page = await pageAt(section, item, Object.fromEntries(new URLSearchParams(search))).catch(
    (error) => [heading({ title: "This page cannot be shown" }), problem(error)],
  );
  if (number !== visits) return;
  fill(main, el("div", { class: "stack" }, page)).ariaBusy = null;
  document.title = `${main.querySelector("h1").textContent} · Lifecast`;
  scrollTo(0, 0);
  if (number > 1) focusTitle();
}

function markPlace(section) {
  menu.ariaExpanded = "false";
  for (const link of document.querySelectorAll("#places a")) {
    link.ariaCurrent = link.hash === `#/${section}` ? "page" : null;
  }
}

const focusTitle = () => main.querySelector("h1")?.focus({ preventScroll: true });

skip.addEventListener("click", focusTitle);
menu.addEventListener("click", () => (menu.ariaExpanded = String(menu.ariaExpanded !== "true")));
// A file dropped beside its target would otherwise be opened in place of the console.
for (const type of ["dragover", "drop"]) {
  addEventListener(type, (event) => {
    if (event.dataTransfer.types.includes("Files")) event.preventDefault();
  });
}
addEventListener("hashchange", visit);
visit();
