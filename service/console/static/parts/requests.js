// Between an API request and a form's values, whose names have dots where the request nests.

import { TYPES } from "./controls.js";

export function merged(values) {
  const request = {};
  for (const [name, value] of Object.entries(values)) {
    const steps = name.split(".");
    const last = steps.pop();
    steps.reduce((within, step) => (within[step] ??= {}), request)[last] = value;
  }
  return request;
}

/** The `texts` of the fields that can hold their part of a request, and the `rest` by name. */
export function takenApart(request, fields) {
  const [texts, rest] = [{}, {}];
  for (const [name, value] of leaves(request)) {
    const field = fields.find((each) => each.name === name);
    const isSimple = ![value].flat().some(isObject);
    if (field && isSimple && String(value))
      texts[name] = (TYPES[field.type].write ?? String)(value);
    else rest[name] = value;
  }
  return { texts, rest };
}

const isObject = (value) => value instanceof Object && !Array.isArray(value);

const leaves = (request, prefix = "") =>
  Object.entries(request).flatMap(([name, value]) => {
    if (isObject(value)) return leaves(value, `${prefix}${name}.`);
    return value === null || name === "__proto__" ? [] : [[prefix + name, value]];
  });
