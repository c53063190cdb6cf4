// A place to drop files, or to choose them.

import { el, fill } from "../dom.js";

/** `onTaken` is called whenever files are given. `files()` gives the latest. */
export function dropZone(about, onTaken, held = []) {
  const chooser = el("input", {
    type: "file",
    multiple: true,
    onchange: () => take(chooser.files),
  });
  const names = () => held.map((file) => file.name).join(", ");
  const chosen = el("span", { class: "chosen" }, names());

  function take(given) {
    held = [...given];
    // So that choosing the same file again, once it is mended, counts as a change.
    chooser.value = "";
    fill(chosen, names());
    onTaken();
  }

  const highlight = (isOver) => node.classList.toggle("over", isOver);
  const listeners = {
    ondragover: () => highlight(true),
    ondragleave: () => highlight(false),
    ondrop: (event) => {
      highlight(false);
      take(event.dataTransfer.files);
    },
  };
  const prompt = el("strong", {}, "Drop a file here, or choose one");
  const node = el(
    "label",
    { class: "drop", ...listeners },
    chooser,
    prompt,
    el("span", {}, about),
    chosen,
  );
  return { node, files: () => held };
}
