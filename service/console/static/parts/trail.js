// What a thing was made from, step by step back to the data.

import { el } from "../dom.js";
import { words } from "../format.js";
import { kindOf, load, nameOf, pathOf, place } from "../kinds.js";
import { link } from "./layout.js";
import { later } from "./waiting.js";

export const recordLink = (record) => link(place(pathOf(record.id)), nameOf(record));

/** `basis`, if given, is a record that leads the trail without its other inputs being followed. */
export function trail(ids, basis) {
  return later(async () => {
    const steps = [...(basis ? [[basis]] : []), ...(await stepsBack(ids))];
    const entry = (record) =>
      el("div", {}, el("span", {}, words(kindOf(record.id))), recordLink(record));
    const items = steps.map((records) => el("li", {}, records.map(entry)));
    return el("nav", { class: "trail", "aria-label": "Made from" }, el("ol", {}, items));
  });
}

/** Lists of records. One that is reached by two ways stands at the farther. */
async function stepsBack(ids) {
  if (!ids.length) return [];
  const records = await Promise.all([...new Set(ids)].map(load));
  const earlier = await stepsBack(records.flatMap((record) => record.inputs));
  const farther = new Set(earlier.flat().map((record) => record.id));
  return [records.filter((record) => !farther.has(record.id)), ...earlier];
}
