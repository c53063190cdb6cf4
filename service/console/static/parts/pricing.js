// The frame of the pages that price: a policy's form, with its answer beside it.

import { flattened } from "../api.js";
import { el } from "../dom.js";
import { firstMake } from "../forms/creation.js";
import { basesFor, labelOf, policyFields } from "../forms/policy.js";
import { MORTALITY_KINDS, place, usable } from "../kinds.js";
import { form } from "./form.js";
import { card, linkButton, note } from "./layout.js";
import { region } from "./waiting.js";

/**
 * `answer` gets the request, and a `mend` for its warnings. An address that has the field `whole`
 * holds a whole policy, and is priced at once.
 */
export async function pricingForm({ path, query, whole, own, more = [], button, prompt, answer }) {
  const [bases, mortalities] = await Promise.all([
    basesFor(query.basis),
    usable(...MORTALITY_KINDS),
  ]);
  if (!bases.length && !mortalities.length) {
    return firstMake("forecast", "A price needs a forecast, a table or an illness model.");
  }
  const shown = region(card(null, note(prompt)));

  async function submit(policy, texts) {
    const isByHand = node.isConnected;
    // The address holds the policy, so that Back from the trail, or a shared link, prices it again.
    if (isByHand) history.replaceState(null, "", place(path, texts));
    const mend = ({ route, fields }) =>
      route === "POST /v1/quotes" &&
      linkButton(
        place(path, { ...texts, ...Object.fromEntries(flattened(fields)) }),
        "Price it so",
      );
    shown.node.classList.remove("stale");
    await shown.show(() => answer(policy, mend, texts));
    if (isByHand) shown.node.firstChild.scrollIntoView({ block: "nearest" });
  }

  const isWhole = whole in query;
  const first = query.mortality_id
    ? null
    : (bases.find((each) => labelOf(each) === query.basis) ?? bases[0]);
  const initial = {
    ...(query.mortality_id && { basis: "" }),
    // In a whole policy, a missing term means "for life".
    ...(isWhole
      ? { term: "", terms: "" }
      : { issue_year: String(first?.request.issue_year ?? new Date().getFullYear()) }),
    ...query,
  };
  const fields = [...policyFields(bases, mortalities, own), ...more];
  const { node, send } = form({ fields, initial, button, submit });
  // Numbers beside a policy that has since changed would pass for its price.
  node.addEventListener("input", () => shown.node.classList.add("stale"));
  if (isWhole && !node.querySelector(".problem")) send();
  return el("div", { class: "beside" }, card("Policy", node), shown.node);
}
