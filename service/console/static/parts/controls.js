// The types of field. Each makes a control that holds text, reads that text as a value, and
// writes a value as text.

import { Problem } from "../api.js";
import { el, fill } from "../dom.js";
import { words } from "../format.js";

const textBox = ({ placeholder }) =>
  el("input", { type: "text", placeholder, autocomplete: "off" });

/** Anything else is passed on as text, for the API to read (`3%`) or to refuse. */
const readNumber = (text) => (/^-?(\d+\.?\d*|\.\d+)$/.test(text) ? Number(text) : text);

/** `80%` as 0.8. The exponent moves the point without a rounding error. */
const readShare = (text) =>
  /^-?[\d.]+ *%$/.test(text) ? Number(`${parseFloat(text)}e-2`) : readNumber(text);

const writeShare = (share) => `${Number((100 * share).toPrecision(13))}%`;
const writeRange = (range) => (Array.isArray(range) ? range.join("-") : String(range));
const writeEach = (write) => (values) => [values].flat().map(write).join(", ");

function readRange(text) {
  const [, first, last = first] = text.match(/^(\d+)(?:\s*[-–]\s*(\d+))?$/) ?? [];
  if (!first) throw new Problem(`"${text}" is not a range. Write it as first-last.`);
  return [Number(first), Number(last)];
}

const items = (text) => text.split(/\s*,\s*/).filter(Boolean);

/** Lines of `time, on death, on survival, certain`, typed or pasted from a sheet. */
function readCashFlows(text) {
  const names = ["time", "on_death", "on_survival", "certain"];
  return text.split(/\n+/).map((line, index) => {
    const cells = line.split(line.includes("\t") ? "\t" : ",").map((cell) => cell.trim());
    if (cells.length > names.length) throw new Problem(`Line ${index + 1} has over four values.`);
    return Object.fromEntries(
      cells.flatMap((cell, place) => (cell ? [[names[place], readNumber(cell)]] : [])),
    );
  });
}

/** A choice is one of the API's names, or `[value, label]`. */
const labelled = (choice) => (Array.isArray(choice) ? choice : [choice, words(choice)]);

/** Offer these choices in a list, keeping the one made if it is still among them. */
export function offer(select, choices, wanted) {
  const options = choices.map(labelled).map(([value, label]) => el("option", { value }, label));
  const isSame = (option, index) => option.isEqualNode(select.options[index]);
  if (options.length !== select.length || !options.every(isSame)) fill(select, options);
  select.selectedIndex = Math.max(
    options.findIndex(({ value }) => value === wanted),
    0,
  );
}

/** Tick boxes whose text is the values of those ticked, with commas between. */
function tickBoxes(choices) {
  const boxes = choices.map(([value]) => el("input", { type: "checkbox", value }));
  const labels = choices.map(([, label], index) => el("label", {}, boxes[index], label));
  return Object.defineProperty(el("div", { class: "ticks", role: "group" }, labels), "value", {
    get: () => boxes.flatMap((box) => (box.checked ? [box.value] : [])).join(","),
    set: (text) => boxes.forEach((box) => (box.checked = items(text).includes(box.value))),
  });
}

export const TYPES = {
  text: { make: textBox, read: String },
  date: { make: () => el("input", { type: "date" }), read: String },
  number: { make: textBox, read: readNumber },
  numbers: { make: textBox, read: (text) => items(text).map(readNumber) },
  share: { make: textBox, read: readShare, write: writeShare },
  shares: {
    make: textBox,
    read: (text) => items(text).map(readShare),
    write: writeEach(writeShare),
  },
  range: { make: textBox, read: readRange, write: writeRange },
  ranges: {
    make: textBox,
    read: (text) => items(text).map(readRange),
    write: writeEach(writeRange),
  },
  order: {
    make: textBox,
    read: (text) => (text === "auto" ? text : items(text).map(readNumber)),
  },
  choice: { make: () => el("select"), read: String },
  numberChoice: { make: () => el("select"), read: Number },
  several: { make: ({ among }) => tickBoxes(among.map(labelled)), read: items },
  flag: {
    make: ({ text }) => tickBoxes([["yes", text]]),
    read: () => true,
    write: (on) => (on ? "yes" : ""),
  },
  cashFlows: {
    make: ({ placeholder }) => el("textarea", { rows: 4, placeholder }),
    read: readCashFlows,
  },
};
