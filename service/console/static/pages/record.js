// The frame around anything stored: its name, trail, warnings, progress and request.

import { Problem, remove } from "../api.js";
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
import { card, facts, folded, heading, link, note, row, warnings } from "../parts/layout.js";
import { trail } from "../parts/trail.js";
import { actionButton, problem } from "../parts/waiting.js";

const KEPT_FOR_GOOD = ["basis", "quote"];

/** `view` gives the `content` of a finished record, and any `actions`. */
export async function recordPage(id, view) {
  const [record, kind] = [await load(id), kindOf(id)];
  const { actions, content } = isReady(record) ? view(record) : { content: unfinished(record) };
  return [
    heading({
      above: link(place(KINDS[kind].path), pluralOf(kind)),
      title: nameOf(record),
      below: record.name && describe(record),
      actions,
    }),
    record.inputs.length > 0 && kind !== "quote" && trail(record.inputs),
    warnings(record.warnings),
    content,
    card(null, provenance(record, kind)),
  ];
}

function unfinished({ status, error, job_id: jobId }) {
  if (status === "failed") return card("Failed", problem(new Problem(error.detail)));
  if (status === "cancelled") return card("Cancelled", note("It was stopped, and has no result."));
  const here = location.hash;
  return jobProgress(jobId, () => {
    if (location.hash === here) dispatchEvent(new HashChangeEvent("hashchange"));
  });
}

function provenance(record, kind) {
  async function confirmAndDelete() {
    if (!confirm(`Delete "${nameOf(record)}" for good?`)) return;
    await remove(pathOf(record.id));
    location.replace(place(KINDS[kind].path));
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
    !KEPT_FOR_GOOD.includes(kind) && row(actionButton("Delete", confirmAndDelete)),
  );
}
