// Calls to the HTTP API, which is all that the console knows of the service.

import { askForKey, storedKey } from "./key.js";

/** A refusal, in the API's own words. */
export class Problem extends Error {}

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

/** Every page of a list. */
export async function everything(path) {
  const items = [];
  let cursor;
  do {
    const page = await get(path, { limit: 500, cursor });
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

export async function upload(path, files, fields) {
  const body = new FormData();
  for (const file of files) body.append("file", file);
  for (const [name, value] of Object.entries(fields)) body.append(name, value);
  return (await send(address(path), { method: "POST", body })).json();
}

export const remove = (path) => send(address(path), { method: "DELETE" });

/** A plain link could not carry the key, so the file is fetched and then handed over. */
export async function download(path, query, filename) {
  const link = document.createElement("a");
  link.href = URL.createObjectURL(await (await send(address(path, query))).blob());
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
  const { detail = `The server answered ${response.status} ${response.statusText}.` } =
    await response.json().catch(() => ({}));
  if (response.status !== 401) throw new Problem(detail);
  // Another call may have got a new key while this one was under way.
  if (storedKey() === key && !(await askForKey(key && detail))) {
    throw new Problem("This service needs an API key. Reload the page to give one.");
  }
  return send(url, options);
}
