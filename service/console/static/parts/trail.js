// What a thing was made from, step by step back to the data.

import { forbidden } from "../api.js";
import { el, fill } from "../dom.js";
import { words } from "../format.js";
import { kindOf, load, nameOf, pathOf, place } from "../kinds.js";
import { IS_NARROW, link } from "./layout.js";
import { later } from "./waiting.js";

const FURTHER_SHOWN = IS_NARROW ? 1 : 4;

export const recordLink = (record) => link(place(pathOf(record.id)), nameOf(record));

/** A forecast's inputs also hold what it made. */
export function sourcesOf({ inputs, result }) {
  return inputs.filter((id) => !result?.made?.some((made) => made.id === id));
}

/** `basis`, if given, is a record that leads the trail without its other inputs being followed. */
export function trail(ids, basis) {
  return later(async () => {
    const steps = [...(basis ? [[basis]] : []), ...(await stepsBack(ids))];
    const entry = (record) =>
      el("div", {}, el("span", {}, words(kindOf(record.id))), recordLink(record));
    const items = steps
      .filter(({ length }) => length)
      .map((records) => el("li", {}, records.map(entry)));
    const list = el("ol", {}, items);
    const further = steps.slice(1).flat().length;
    if (further > FURTHER_SHOWN) {
      const onclick = () => fill(list, items).querySelector("li + li a").focus();
      fill(
        list,
        items[0],
        el("li", {}, el("button", { type: "button", onclick }, `${further} more`)),
      );
    }
    return el("nav", { class: "trail", "aria-label": "Made from" }, list);
  });
}

/** A key that may only price sees the trail as far as the basis. */
const unlessForbidden = (id) => load(id).catch(forbidden(null));

/** Lists of records. One that is reached by two ways stands at the farther. */
async function stepsBack(ids) {
  if (!ids.length) return [];
  const records = (await Promise.all([...new Set(ids)].map(unlessForbidden))).filter(Boolean);
  const earlier = await stepsBack(records.flatMap(sourcesOf));
  const farther = new Set(earlier.flat().map((record) => record.id));
  return [records.filter((record) => !farther.has(record.id)), ...earlier];
}
