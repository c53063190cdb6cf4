// Calls to the HTTP API, which is all that the console knows of the service.

import { askForKey, storedKey } from "./key.js";

/** A refusal, in the API's own words. `members` has the rest of its body, such as a remedy. */
export class Problem extends Error {
  constructor(message, members = {}) {
    super(message);
    this.members = members;
  }
}

/** Relative to the console, so that it works behind a proxy that adds a prefix. */
export function address(path, query = {}) {
  const url = new URL(`v1/${path}`, document.baseURI);
  url.search = queryText(query);
  return url.href;
}

export const queryText = (query) =>
  new URLSearchParams(Object.entries(query).filter(([, value]) => (value ?? "") !== "")).toString();

export async function get(path, query) {
  return (await send(address(path, query))).json();
}

export const rowsOf = async (path, query) => (await get(path, query)).rows;

/** For `catch`: this value in place of what the key's role may not see. */
export const forbidden = (instead) => (error) => {
  if (error.members?.status !== 403) throw error;
  return instead;
};

/** One page of a list. */
export const listed = (path, query) => get(path, query).catch(forbidden({ items: [] }));

/** Every page of a list. */
export async function everything(path, query = {}) {
  const items = [];
  let cursor;
  do {
    const page = await listed(path, { ...query, limit: 500, cursor });
    items.push(...page.items);
    cursor = page.next_cursor;
  } while (cursor);
  return items;
}

export async function post(path, request = {}) {
  const headers = { "Content-Type": "application/json" };
  const body = JSON.stringify(request);
  return (await send(address(path), { method: "POST", headers, body })).json();
}

/** Gives the response, which may be a record or a file. */
export function upload(path, files, fields, query) {
  const body = new FormData();
  for (const file of files) body.append("file", file);
  for (const [name, value] of flattened(fields)) if (value !== null) body.append(name, value);
  return send(address(path, query), { method: "POST", body });
}

/** `[name, value]` pairs for a query, which takes lists as JSON and nested fields with dots. */
export const flattened = (fields, prefix = "") =>
  Object.entries(fields).flatMap(([name, value]) => {
    if (Array.isArray(value)) return [[prefix + name, JSON.stringify(value)]];
    return value instanceof Object
      ? flattened(value, `${prefix}${name}.`)
      : [[prefix + name, value]];
  });

export const remove = (path) => send(address(path), { method: "DELETE" });

/** A plain link could not carry the key, so the file is fetched and then handed over. */
export const download = async (path, query, filename) =>
  save(await (await send(address(path, query))).blob(), filename);

export function save(blob, filename) {
  const link = document.createElement("a");
  link.href = URL.createObjectURL(blob);
  link.download = filename;
  link.click();
  setTimeout(() => URL.revokeObjectURL(link.href), 60_000);
}

async function send(url, options = {}) {
  const key = storedKey();
  const headers = { ...options.headers, ...(key && { Authorization: `Bearer ${key}` }) };
  const response = await fetch(url, { ...options, headers }).catch(() => {
    throw new Problem("Lifecast did not answer. Check that it is running, and try again.");
  });
  if (response.ok) return response;
  const { detail = `The server answered ${response.status} ${response.statusText}.`, ...members } =
    await response.json().catch(() => ({}));
  if (response.status !== 401) throw new Problem(detail, members);
  // Another call may have got a new key while this one was under way.
  if (storedKey() === key && !(await askForKey(key && detail))) {
    throw new Problem("This service needs an API key. Reload the page to give one.");
  }
  return send(url, options);
}
