// Builds elements. Text goes in as text nodes, so no name can become markup.

export const byId = (id) => document.getElementById(id);

// A prop that starts with "on" is a listener, and any other an attribute.
// Children may be nested in arrays, and empty ones are left out.
export const element = (tag, props, ...children) => furnish(document.createElement(tag), props, children);
export const shape = (tag, props, ...children) => furnish(document.createElementNS("http://www.w3.org/2000/svg", tag), props, children);

function furnish(made, props, children) {
  for (const [name, value] of Object.entries(props)) {
    if (name.startsWith("on")) made.addEventListener(name.slice(2), value);
    else if (value !== false) made.setAttribute(name, value);
  }
  return fill(made, children);
}

export function fill(parent, ...children) {
  parent.replaceChildren(...children.flat(Infinity).filter((child) => child || child === 0));
  return parent;
}

// Isolates a name, whose right-to-left marks could otherwise reorder its line.
export const isolated = (name) => element("bdi", {}, name);

export const separated = (items, separator = ", ") => items.map((item, i) => [i > 0 && separator, item]);
