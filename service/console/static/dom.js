// The one way that elements are made. A string child is always text, so no name can be markup.

/** An attribute or child that is null, undefined or false is left out. `on...` is a listener. */
export function el(tag, attributes = {}, ...children) {
  const node = document.createElement(tag);
  for (const [name, value] of Object.entries(attributes)) {
    if (name.startsWith("on")) node.addEventListener(name.slice(2), value);
    else if (isPresent(value)) node.setAttribute(name, value === true ? "" : value);
  }
  return fill(node, children);
}

export function fill(node, ...children) {
  node.replaceChildren(...children.flat(Infinity).filter(isPresent));
  return node;
}

export const isPresent = (value) => value !== null && value !== undefined && value !== false;

let count = 0;
export const newId = () => `part-${++count}`;
