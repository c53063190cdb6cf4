// What is stored, newest first: everything of one kind, or the latest in an area of the menu.

import { get, listed } from "../api.js";
import { el } from "../dom.js";
import { moment, words } from "../format.js";
import {
  describe,
  isReady,
  KINDS,
  kindOf,
  kindsIn,
  newestFirst,
  place,
  pluralOf,
  toMake,
} from "../kinds.js";
import { card, heading, linkButton, note, row, tabs } from "../parts/layout.js";
import { table, textColumn } from "../parts/table.js";
import { recordLink } from "../parts/trail.js";
import { actionButton, region } from "../parts/waiting.js";

const LATEST = 30;

export const AREAS = {
  data: { about: "Files that you have uploaded.", starts: ["dataset", "table", "scale", "book"] },
  mortality: {
    about: "Death rates made from your data, and the work behind them.",
    starts: ["forecast", "adjustment", "study", "graduation"],
  },
};

const PRICING_TABS = { quote: "Quote", "rate-card": "Rate card", batch: "Batch" };

export function areaTabs(area) {
  const own = area === "quote" ? Object.entries(PRICING_TABS) : [[area, "Recent"]];
  const kinds = kindsIn(area).map((kind) => [KINDS[kind].path, pluralOf(kind)]);
  const places = [...own, ...kinds].map(([path, label]) => [place(path), label]);
  return kinds.length > 1 && tabs("Kinds", places);
}

const newButton = (kind, primary) =>
  linkButton(toMake(kind), `New ${words(kind).toLowerCase()}`, { primary });

export async function areaPage(area) {
  const { about, starts } = AREAS[area];
  const records = await latest(kindsIn(area), LATEST);
  const actions = starts.map((kind, place) => newButton(kind, place === 0));
  return [
    heading({ title: words(area), below: about, actions }),
    areaTabs(area),
    card(null, recordTable(records, { withKind: true })),
  ];
}

export async function listPage(kind, canCreate) {
  const { path, about, area } = KINDS[kind];
  const shown = region();
  const records = [];

  async function showMore(cursor) {
    const { items, next_cursor: next } = await get(path, { cursor });
    records.push(...items);
    await shown.show(() => [
      recordTable(records),
      next && row(actionButton("Show older", () => showMore(next))),
    ]);
  }

  await showMore();
  return [
    heading({ title: pluralOf(kind), below: about, actions: canCreate && newButton(kind, true) }),
    areaTabs(area),
    card(null, shown.node),
  ];
}

/** What a forecast made is reached from its page, and would crowd out other work here. */
export async function latest(kinds, limit) {
  const pages = await Promise.all(kinds.map((kind) => listed(KINDS[kind].path, { limit })));
  const records = pages.flatMap((page) => page.items);
  const parts = new Set(records.flatMap(({ result }) => result?.made ?? []).map(({ id }) => id));
  return newestFirst(records.filter(({ id }) => !parts.has(id))).slice(0, limit);
}

export function recordTable(records, { withKind = false } = {}) {
  if (!records.length) return note("There are none yet.");
  const name = (record) => [
    recordLink(record),
    !isReady(record) && el("span", { class: `badge ${record.status}` }, words(record.status)),
    record.name && note(describe(record)),
  ];
  const cautions = ({ warnings }) => warnings.filter(({ severity }) => severity === "caution");
  const node = table("Records", records, [
    textColumn("Name", name),
    ...(withKind ? [textColumn("Kind", ({ id }) => words(kindOf(id)))] : []),
    { label: "Cautions", class: "minor", cell: (record) => cautions(record).length || null },
    { label: "Made", class: "minor", cell: (record) => moment(record.created_at) },
  ]);
  node.classList.add("records");
  return node;
}
