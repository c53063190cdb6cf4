// The frame around anything stored: its name, trail, warnings, progress and request.

import { post, Problem, remove } from "../api.js";
import { el } from "../dom.js";
import { moment } from "../format.js";
import {
  describe,
  isReady,
  KINDS,
  kindOf,
  load,
  nameOf,
  pathOf,
  place,
  pluralOf,
} from "../kinds.js";
import { jobProgress } from "../parts/job.js";
import { card, facts, folded, heading, link, note, row } from "../parts/layout.js";
import { sourcesOf, trail } from "../parts/trail.js";
import { actionButton, problem } from "../parts/waiting.js";
import { warnings } from "../parts/warnings.js";

const KEPT_FOR_GOOD = ["basis", "quote"];
const PERSONAL = ["book", "quote", "batch"];

/** `view` gives the `content` of a finished record, and any `actions`. */
export async function recordPage(id, view) {
  const [record, kind] = [await load(id), kindOf(id)];
  const isWhole = isReady(record) && !record.erased_at;
  const { actions, content } = isWhole ? await view(record) : { content: whyNotWhole(record) };
  const sources = sourcesOf(record);
  return [
    heading({
      above: link(place(KINDS[kind].path), pluralOf(kind)),
      title: nameOf(record),
      below: record.name && describe(record),
      actions,
    }),
    sources.length > 0 && kind !== "quote" && trail(sources),
    warnings(record.warnings),
    content,
    card(null, provenance(record, kind)),
  ];
}

const showAgain = () => dispatchEvent(new HashChangeEvent("hashchange"));

function whyNotWhole({ status, error, job_id: jobId, erased_at: erased, erased_by: eraser }) {
  if (erased) {
    return card("Erased", note(`Its personal content was erased by ${eraser}, ${moment(erased)}.`));
  }
  if (status === "failed") return card("Failed", problem(new Problem(error.detail)));
  if (status === "cancelled") return card("Cancelled", note("It was stopped, and has no result."));
  const here = location.hash;
  return jobProgress(jobId, () => {
    if (location.hash === here) showAgain();
  });
}

function provenance(record, kind) {
  async function confirmAndDelete() {
    if (!confirm(`Delete "${nameOf(record)}" for good?`)) return;
    await remove(pathOf(record.id));
    location.replace(place(KINDS[kind].path));
  }
  async function confirmAndErase() {
    if (!confirm(`Erase the personal content of "${nameOf(record)}" for good?`)) return;
    await post(`${pathOf(record.id)}/erase`);
    showAgain();
  }
  return folded(
    "How this was made",
    facts({
      Id: el("code", {}, record.id),
      Made: moment(record.created_at),
      By: record.created_by,
      "Lifecast version": record.lifecast_version,
    }),
    record.request && el("pre", {}, JSON.stringify(record.request, null, 2)),
    row(
      !KEPT_FOR_GOOD.includes(kind) && actionButton("Delete", confirmAndDelete),
      PERSONAL.includes(kind) && !record.erased_at && actionButton("Erase", confirmAndErase),
    ),
  );
}
