// A search field that suggests vertices as one types: an ARIA combobox.
import { h, put } from "./dom.js";
import { keepingText } from "./memory.js";
import { get, hue } from "./server.js";
import { plain } from "./words.js";

let pickers = 0;

/** `onedit` hears whether the text is another than that of the vertex which was `chosen`. */
export function picker({ label, placeholder = label, type = null, chosen = null, keep = true, onpick, onclear, onedit, onall }) {
  const id = `suggestions-${++pickers}`;
  const list = h("ul.suggestions", { id, role: "listbox", "aria-label": "Suggestions", hidden: true, tabindex: -1 });
  const input = h("input", {
    type: "text", role: "combobox", placeholder, value: chosen?.name, maxlength: 2000,
    "aria-label": label, "aria-controls": id, "aria-expanded": "false", "aria-autocomplete": "list",
    autocomplete: "off", spellcheck: "false",
    oninput: () => (edited(), (searching = search())), onkeydown, onblur: close, onfocus: () => edited() || input.select(),
  });
  let [options, active, searching, asking] = [[], 0, null, null];
  if (keep) keepingText(input, label);
  edited();

  function edited() {
    const differs = input.value !== (chosen?.name ?? "");
    onedit?.(differs);
    return differs;
  }

  async function search() {
    asking?.abort();
    const [q, { signal }] = [input.value.trim(), (asking = new AbortController())];
    if (!q) return close(), onclear && (input.forget(), onclear());
    try {
      const found = await get("search", { q, top: 8, ...(type && { type }) }, signal);
      options = found.map((vertex) => [suggestion(vertex), () => pick(vertex)]);
      if (onall && found.length === 8) options.push([h("small", "All results"), () => (finish(null), onall(q))]);
      open(`No ${type ? plain(type) : "name or title"} matches “${q}”.`);
    } catch (error) {
      if (signal.aborted) return;
      options = [];
      open(error.message);
    }
  }

  function open(otherwise) {
    const items = options.map(([content, take], at) =>
      h("li", { id: `${id}-${at}`, role: "option", onclick: take, onmousemove: () => activate(at) }, content));
    put(list, items.length ? items : h("li.none", { role: "alert" }, otherwise)).hidden = false;
    input.setAttribute("aria-expanded", "true");
    activate(0);
  }

  function close() {
    asking?.abort();
    list.hidden = true;
    input.setAttribute("aria-expanded", "false");
    input.removeAttribute("aria-activedescendant");
  }

  function activate(at) {
    if (!options.length) return input.removeAttribute("aria-activedescendant");
    active = (at + options.length) % options.length;
    [...list.children].forEach((item, n) => item.setAttribute("aria-selected", n === active));
    input.setAttribute("aria-activedescendant", `${id}-${active}`);
    list.children[active].scrollIntoView({ block: "nearest" });
  }

  function finish(vertex) {
    input.value = onedit ? (chosen = vertex).name : "";
    input.forget?.();
    edited();
    close();
  }

  function pick(vertex) {
    finish(vertex);
    onpick(vertex);
  }

  async function onkeydown(event) {
    if (event.key === "Escape") return close();
    if (event.isComposing || !["ArrowDown", "ArrowUp", "Enter"].includes(event.key)) return;
    event.preventDefault();
    if (event.key !== "Enter") return list.hidden ? search() : activate(active + (event.key === "ArrowDown" ? 1 : -1));
    await searching;
    if (!list.hidden) options[active]?.[1]();
  }

  // Pressing a suggestion must not take the focus, which would close the list before the click.
  list.addEventListener("mousedown", (event) => event.preventDefault());
  return h("div.picker", input, list);
}

function suggestion(vertex) {
  const tag = h("span.tag", { class: hue(vertex.type) }, plain(vertex.type));
  return [h("div", h("span", vertex.name), h("small", vertex.caption)), tag];
}
