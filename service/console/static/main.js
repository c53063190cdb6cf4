// Shows the page that the address names: `#/fits`, `#/fits/new`, `#/fits/{id}` or `#/quote`.

import { Problem } from "./api.js";
import { el, fill } from "./dom.js";
import { newAdjustment } from "./forms/adjustment.js";
import { newBasis } from "./forms/basis.js";
import { newGraduation, newStudy } from "./forms/experience.js";
import { newForecast, refreshPage } from "./forms/forecast.js";
import { newIllnessModel } from "./forms/illness_model.js";
import { newBacktest, newComparison, newFit } from "./forms/models.js";
import { newProjection } from "./forms/projection.js";
import { uploadPage } from "./forms/upload.js";
import { newValuation } from "./forms/valuation.js";
import { jobSteps } from "./jobs.js";
import { kindAt, kindOf, KINDS } from "./kinds.js";
import { backtest } from "./pages/backtest.js";
import { basis } from "./pages/basis.js";
import { batch, batchPage } from "./pages/batch.js";
import { book } from "./pages/book.js";
import { comparison } from "./pages/comparison.js";
import { dataset } from "./pages/dataset.js";
import { fit } from "./pages/fit.js";
import { forecast } from "./pages/forecast.js";
import { graduation } from "./pages/graduation.js";
import { illnessModel } from "./pages/illness_model.js";
import { areaPage, listPage } from "./pages/list.js";
import { mortality } from "./pages/mortality.js";
import { overviewPage } from "./pages/overview.js";
import { quotePage, recordedQuote } from "./pages/quote.js";
import { rateCardPage } from "./pages/rate_card.js";
import { recordPage } from "./pages/record.js";
import { study } from "./pages/study.js";
import { mortalityTable, scale } from "./pages/table.js";
import { valuation } from "./pages/valuation.js";
import { heading } from "./parts/layout.js";
import { problem } from "./parts/waiting.js";

/** Pages that are of no one kind, each after its place in the menu. */
const PLACES = {
  "": ["", overviewPage],
  data: ["data", () => areaPage("data")],
  mortality: ["mortality", () => areaPage("mortality")],
  refresh: ["bases", refreshPage],
  quote: ["quote", quotePage],
  "rate-card": ["quote", rateCardPage],
  batch: ["quote", batchPage],
};

const PAGES = {
  dataset: { view: dataset, create: uploadPage("dataset") },
  table: { view: mortalityTable, create: uploadPage("table") },
  scale: { view: scale, create: uploadPage("scale") },
  book: { view: book, create: uploadPage("book") },
  forecast: { view: forecast, create: newForecast },
  adjustment: { view: mortality, create: newAdjustment },
  study: { view: study, create: newStudy },
  graduation: { view: graduation, create: newGraduation },
  fit: { view: fit, create: newFit },
  projection: { view: mortality, create: newProjection },
  comparison: { view: comparison, create: newComparison },
  backtest: { view: backtest, create: newBacktest },
  portfolio: { view: mortality },
  target_projection: { view: mortality },
  illness_model: { view: illnessModel, create: newIllnessModel },
  basis: { view: basis, create: newBasis },
  quote: { view: recordedQuote },
  batch: { view: batch },
  valuation: { view: valuation, create: newValuation },
};

const [main, menu, skip] = ["page", "menu", "skip"].map((id) => document.getElementById(id));
let visits = 0;

async function pageAt(section, item, query) {
  if (Object.hasOwn(PLACES, section)) return PLACES[section][1](query);
  const kind = kindAt(section);
  const { view, create } = PAGES[kind] ?? {};
  if (kind && !item) return listPage(kind, Boolean(create));
  if (create && item === "new") return create(query);
  if (kind && /^\w+$/.test(item) && kindOf(item) === kind) return recordPage(item, view);
  throw new Problem("The console has no page at this address.");
}

async function visit() {
  const number = ++visits;
  const [, section, item, search] = location.hash.match(/^#?\/?([^/?]*)\/?([^?]*)(.*)/);
  markArea(KINDS[kindAt(section)]?.area ?? PLACES[section]?.[0]);
  main.ariaBusy = "true";
  const page = await pageAt(section, item, Object.fromEntries(new URLSearchParams(search))).catch(
    (error) => [heading({ title: "This page cannot be shown" }), problem(error)],
  );
  if (number !== visits) return;
  fill(main, el("div", { class: "stack" }, jobSteps(section), page)).ariaBusy = null;
  document.title = `${main.querySelector("h1").textContent} · Lifecast`;
  scrollTo(0, 0);
  if (number > 1) focusTitle();
}

function markArea(area) {
  menu.ariaExpanded = "false";
  for (const link of document.querySelectorAll("#places a")) {
    link.ariaCurrent = link.hash === `#/${area}` ? "page" : null;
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
