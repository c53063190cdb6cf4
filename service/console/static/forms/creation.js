// What the pages that make something have in common.

import { post } from "../api.js";
import { moment, words } from "../format.js";
import { KINDS, kindOf, nameOf, pathOf, place, pluralOf, toMake } from "../kinds.js";
import { form } from "../parts/form.js";
import { card, heading, link, linkButton, note, row } from "../parts/layout.js";

export const NAME = { name: "name", label: "Name", type: "text", placeholder: "Optional" };
export const SEED = { name: "seed", label: "Seed", type: "number", placeholder: "0" };
export const SIMULATIONS = {
  name: "simulations",
  label: "Simulations",
  type: "number",
  placeholder: "1000",
  hint: "The paths behind the bands.",
};

export const number = (name, label, placeholder, more) => ({
  name,
  label,
  placeholder,
  type: "number",
  ...more,
});
export const share = (name, label, placeholder, more) =>
  number(name, label, placeholder, { type: "share", ...more });
export const text = (name, label, placeholder, more) =>
  number(name, label, placeholder, { type: "text", ...more });
export const choice = (name, label, choices, more) => ({
  name,
  label,
  choices,
  type: "choice",
  ...more,
});

export const byId = (records, id) => records.find((record) => record.id === id);

/** Records as a field's choices. The time tells apart those of one name. */
export const recordChoices = (records, { withKind = false } = {}) =>
  records.map((record) => {
    const kind = withKind ? `${words(kindOf(record.id))}: ` : "";
    return [record.id, `${kind}${nameOf(record)} (${moment(record.created_at)})`];
  });

export const open = (record) => location.assign(place(pathOf(record.id)));

export const creationHeading = (kind) =>
  heading({
    above: link(place(KINDS[kind].path), pluralOf(kind)),
    title: `New ${words(kind).toLowerCase()}`,
    below: KINDS[kind].about,
  });

/** `finish` turns what the fields hold into the API's request. */
export function creationPage(kind, { finish = (request) => request, ...declaration }) {
  const submit = async (request) => open(await post(KINDS[kind].path, finish(request)));
  return [creationHeading(kind), card(null, form({ ...declaration, submit }).node)];
}

/** For `finish`: a name that tells the new record from its like, unless the user gave one. */
export const namedAfter = (sourceOf, detail) => (request) => {
  const parts = [nameOf(sourceOf(request)), ...detail(request)];
  return { name: parts.filter(Boolean).join(", ").slice(0, 200), ...request };
};

/** In place of a form that has nothing to work on yet. */
export function firstMake(kind, message) {
  return card(null, note(message), row(linkButton(toMake(kind), `New ${kind}`, { primary: true })));
}
