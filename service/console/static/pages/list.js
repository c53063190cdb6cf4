// Everything of one kind, newest first.

import { get } from "../api.js";
import { el } from "../dom.js";
import { moment, words } from "../format.js";
import { describe, isReady, KINDS, kindOf, place, pluralOf } from "../kinds.js";
import { card, heading, linkButton, note, row } from "../parts/layout.js";
import { table, textColumn } from "../parts/table.js";
import { recordLink } from "../parts/trail.js";
import { actionButton, region } from "../parts/waiting.js";

export async function listPage(kind, canCreate) {
  const { path, about } = KINDS[kind];
  const listed = region();
  const records = [];

  async function showMore(cursor) {
    const { items, next_cursor: next } = await get(path, { cursor });
    records.push(...items);
    await listed.show(() => [
      records.length ? recordTable(records) : note("There are none yet."),
      next && row(actionButton("Show older", () => showMore(next))),
    ]);
  }

  await showMore();
  const label = `New ${words(kind).toLowerCase()}`;
  const actions = canCreate && linkButton(place(`${path}/new`), label, { primary: true });
  return [heading({ title: pluralOf(kind), below: about, actions }), card(null, listed.node)];
}

export function recordTable(records, { withKind = false } = {}) {
  const name = (record) => [
    recordLink(record),
    !isReady(record) && el("span", { class: `badge ${record.status}` }, words(record.status)),
    record.name && note(describe(record)),
  ];
  const node = table("Records", records, [
    textColumn("Name", name),
    ...(withKind ? [textColumn("Kind", ({ id }) => words(kindOf(id)))] : []),
    { label: "Warnings", class: "minor", cell: ({ warnings }) => warnings.length || null },
    { label: "Made", class: "minor", cell: (record) => moment(record.created_at) },
  ]);
  node.classList.add("records");
  return node;
}
