// A quote as a curl call and as an Excel formula. Neither ever holds the user's key.

import { address, flattened, Problem } from "../api.js";
import { el } from "../dom.js";
import { storedKey } from "../key.js";
import { note } from "./layout.js";
import { actionButton } from "./waiting.js";

const EXCEL_LONGEST_TEXT = 255;
const EXCEL_LONGEST_ADDRESS = 2048;

export function callsFor(request) {
  const { reserves, profit_test: tested, premium, ...policy } = request;
  const key = storedKey() && "PRICE_KEY";
  const url = address("premium", { ...Object.fromEntries(flattened(policy)), api_key: key });
  return [
    copyable("curl call", curlCall(request)),
    url.length <= EXCEL_LONGEST_ADDRESS
      ? copyable("Excel formula", excelFormula(url))
      : note("This policy is too long for an Excel formula."),
    key && note(`Set LIFECAST_KEY for curl. In Excel, put a key of the role price for ${key}.`),
  ];
}

function curlCall(request) {
  const quoted = (text) => `'${text.replaceAll("'", "'\\''")}'`;
  return [
    `curl ${quoted(address("quotes"))}`,
    ...(storedKey() ? ['-H "Authorization: Bearer $LIFECAST_KEY"'] : []),
    "-H 'Content-Type: application/json'",
    `-d ${quoted(JSON.stringify(request, (_, value) => value ?? undefined))}`,
  ].join(" \\\n  ");
}

function excelFormula(url) {
  const pieces = url.match(new RegExp(`.{1,${EXCEL_LONGEST_TEXT}}`, "g"));
  return `=NUMBERVALUE(WEBSERVICE("${pieces.join('"&"')}"),".",",")`;
}

function copyable(name, text) {
  const shown = el("pre", { "aria-label": name, role: "group" }, text);
  const label = `Copy the ${name}`;

  async function copy(button) {
    getSelection().selectAllChildren(shown);
    // Browsers offer the clipboard only over HTTPS or at localhost.
    const copied = await navigator.clipboard?.writeText(text).then(
      () => true,
      () => false,
    );
    if (!copied && !document.execCommand("copy")) {
      throw new Problem("The browser would not copy. The text is selected: press Ctrl+C.");
    }
    button.textContent = "Copied";
    setTimeout(() => (button.textContent = label), 2000);
  }
  return el("div", { class: "copyable" }, shown, actionButton(label, copy));
}
