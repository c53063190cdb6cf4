// Sending files: a dataset, or a mortality table.

import { Problem, upload } from "../api.js";
import { el, fill } from "../dom.js";
import { datasetPreview } from "../pages/dataset.js";
import { form } from "../parts/form.js";
import { card, stack } from "../parts/layout.js";
import { creationHeading, open } from "./creation.js";

const FOUND = ["", "As found"];

const FIELDS = [
  { name: "name", label: "Name", type: "text", placeholder: "The file's name" },
  { name: "sex", label: "Sex", type: "choice", choices: [FOUND, "male", "female", "total"] },
  { name: "sheet", label: "Sheet", type: "text", placeholder: "As found" },
  { name: "encoding", label: "Encoding", type: "text", placeholder: "As found" },
  {
    name: "delimiter",
    label: "Delimiter",
    type: "choice",
    choices: [FOUND, "comma", "semicolon", "tab", "pipe", "space"],
  },
  {
    name: "decimal_mark",
    label: "Decimal mark",
    type: "choice",
    choices: [FOUND, "point", "comma"],
  },
  {
    name: "columns",
    label: "Columns",
    type: "text",
    wide: true,
    placeholder: "As found",
    hint: "The file's own headers, as age=Edad,year=Periodo.",
  },
];

export const datasetUpload = () =>
  uploadForm(
    "datasets",
    "Deaths and exposures, or illness counts, as CSV, Excel, ODS or HMD text. " +
      "Send several files together if each holds a part.",
    { name: "dry_run", label: "Dry run", type: "flag", text: "Check, and store nothing" },
  );

export const newDataset = () => [creationHeading("dataset"), card(null, datasetUpload())];

export function newTable() {
  const part = { name: "part", label: "Part", type: "number", hint: "Of XTbML with several." };
  const about = "XTbML, or a CSV or Excel file with the columns age and q.";
  return [creationHeading("table"), card(null, uploadForm("tables", about, part))];
}

/** A file is sent as soon as it is given. The button sends it again with other options. */
function uploadForm(path, about, ownField) {
  const chooser = el("input", {
    type: "file",
    multiple: true,
    onchange: () => take(chooser.files),
  });
  const chosen = el("span", { class: "chosen" });
  const preview = stack();
  let files = [];

  async function submit(fields) {
    fill(preview);
    if (!files.length) throw new Problem("Choose a file, and it is sent with these options.");
    const answer = await upload(path, files, fields);
    if (answer.id) open(answer);
    else fill(preview, datasetPreview(answer));
  }

  function take(given) {
    files = [...given];
    // So that choosing the same file again, once it is mended, counts as a change.
    chooser.value = "";
    fill(chosen, files.map((file) => file.name).join(", "));
    again.hidden = false;
    node.requestSubmit();
  }

  const fields = [{ title: "Name and reading options", fields: [...FIELDS, ownField] }];
  const { node } = form({ fields, button: "Send again", submit });
  const again = node.querySelector(".row");
  again.hidden = true;
  const prompt = el("strong", {}, "Drop a file here, or choose one");
  return stack(dropZone(take, chooser, prompt, el("span", {}, about), chosen), node, preview);
}

function dropZone(take, ...content) {
  const highlight = (isOver) => zone.classList.toggle("over", isOver);
  const listeners = {
    ondragover: () => highlight(true),
    ondragleave: () => highlight(false),
    ondrop: (event) => {
      highlight(false);
      take(event.dataTransfer.files);
    },
  };
  const zone = el("label", { class: "drop", ...listeners }, content);
  return zone;
}
