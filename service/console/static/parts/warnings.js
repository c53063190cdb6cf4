// Cautions, each with any remedy as a button; and notes, folded away.

import { post } from "../api.js";
import { el } from "../dom.js";
import { words } from "../format.js";
import { kindAt, pathOf, place, toMake } from "../kinds.js";
import { folded, IS_NARROW, linkButton, withCode } from "./layout.js";
import { actionButton } from "./waiting.js";

const CAUTIONS_SHOWN = IS_NARROW ? 1 : 4;

/** `mend` may give the button for a remedy that the page can apply itself. */
export function warnings(notices, mend = () => null) {
  if (!notices.length) return null;
  const { note: notes = [], caution: cautions = [] } = Object.groupBy(
    notices,
    ({ severity = "caution" }) => severity,
  );
  const item = ({ code, message, remedy }) =>
    el(
      "li",
      { title: code },
      el("p", {}, withCode(message)),
      remedy && (mend(remedy) || remedyButton(remedy)),
    );
  const list = (kind, label, some) =>
    some.length > 0 && el("ul", { class: kind, "aria-label": label }, some.map(item));
  const more = cautions.slice(CAUTIONS_SHOWN);
  return el(
    "div",
    { class: "notices" },
    list("warnings", "Cautions", cautions.slice(0, CAUTIONS_SHOWN)),
    more.length > 0 && folded(counted(more, "more caution"), list("warnings", "More", more)),
    notes.length > 0 && folded(counted(notes, "note"), list("notes", "Notes", notes)),
  );
}

const counted = ({ length }, noun) => `${length} ${noun}${length > 1 ? "s" : ""}`;

/** A request that has a form opens in it, to be looked over. A preparation is made at once. */
function remedyButton({ route, fields }) {
  const path = route.replace("POST /v1/", "");
  const kind = kindAt(path);
  if (kind && kind !== "quote") {
    const from = location.hash.split("/")[2];
    return linkButton(
      toMake(kind, fields, { from }),
      `Mend it in a new ${words(kind).toLowerCase()}`,
    );
  }
  if (!fields.steps) return null;
  const label = fields.steps.map(({ step }) => words(step)).join(", ");
  return actionButton(label, async () =>
    location.assign(place(pathOf((await post(path, fields)).id))),
  );
}

/** All that a record's warnings would have in the request for a forecast or a fit. */
export const adviceOf = ({ warnings: notices }) =>
  Object.assign(
    {},
    ...notices.map(({ remedy }) =>
      /v1\/(forecasts|fits)$/.test(remedy?.route) ? remedy.fields : {},
    ),
  );
