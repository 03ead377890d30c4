// Builds elements. Strings only ever become text nodes or attribute values, so no name can become markup.

function filled(element, attributes, children) {
  for (const [name, value] of Object.entries(attributes)) {
    if (value === null || value === undefined || value === false) continue;
    if (name.startsWith("on")) element.addEventListener(name.slice(2), value);
    else if (name === "style") for (const each of Object.entries(value)) element.style.setProperty(...each);
    else if (name === "class") element.classList.add(...value.split(" ").filter(Boolean));
    else element.setAttribute(name, value === true ? "" : value);
  }
  return put(element, children);
}

function builder(create) {
  return (selector, ...children) => {
    const [tag, ...classes] = selector.split(".");
    const element = create(tag);
    if (classes.length) element.classList.add(...classes);
    return filled(element, children[0]?.constructor === Object ? children.shift() : {}, children);
  };
}

/** h("a.name", {href}, ...children), and s likewise for SVG. */
export const h = builder((tag) => document.createElement(tag));
export const s = builder((tag) => document.createElementNS("http://www.w3.org/2000/svg", tag));

export function put(element, ...children) {
  element.replaceChildren(...children.flat(Infinity).filter((child) => child || child === 0));
  return element;
}

/** A box that is drawn for its width, and again when that changes. */
export function responsive(className, draw) {
  const box = h(`div.${className}`);
  let drawn = 0;
  new ResizeObserver(() => {
    if (!box.clientWidth || box.clientWidth === drawn) return;
    drawn = box.clientWidth;
    requestAnimationFrame(() => put(box, draw(drawn)));
  }).observe(box);
  return box;
}

export function choice(label, options, chosen, onchange) {
  const items = options.map(([value, text]) => h("option", { value, selected: value === chosen }, text));
  return h("label.field", h("span", label), h("select", { onchange: (event) => onchange(event.target.value) }, items));
}

export function toast(text) {
  const note = h("p", text);
  put(document.getElementById("toast"), note);
  setTimeout(() => note.remove(), 4000);
}

export async function copy(text, what) {
  try {
    await navigator.clipboard.writeText(text);
    toast(`${what} is copied.`);
  } catch {
    // A page on plain HTTP has no clipboard, unless it is on loopback.
    const field = document.body.appendChild(h("textarea.unseen", text));
    field.select();
    toast(document.execCommand("copy") ? `${what} is copied.` : text);
    field.remove();
  }
}

export function save(name, blob) {
  const href = URL.createObjectURL(blob);
  h("a", { href, download: name }).click();
  setTimeout(() => URL.revokeObjectURL(href), 10_000);
}
