// The first page: the five jobs, and the latest work.

import { jobChoices } from "../jobs.js";
import { KINDS } from "../kinds.js";
import { card, heading } from "../parts/layout.js";
import { latest, recordTable } from "./list.js";

const LATEST = 8;

export async function overviewPage() {
  const records = await latest(Object.keys(KINDS), LATEST);
  return [
    heading({ title: "Start", below: "Choose a job, and each page will offer its next step." }),
    jobChoices(),
    records.length > 0 && card("Recent work", recordTable(records, { withKind: true })),
  ];
}
