// Citations, venues and related papers for a paper that is not written yet.
import { empty, ending, items, loading, outdatedSign, panel, refusal } from "./answers.js";
import { h, put } from "./dom.js";
import { kept } from "./memory.js";
import { picker } from "./picker.js";
import { Refusal, ask, hue, network, typeNamed } from "./server.js";
import { clip, counted } from "./words.js";

const MOST_BYTES = 1_800_000;

// It is kept out of the address, which is logged and shared. `taken` is the entry that a file last gave.
const draft = kept("draft", { title: "", abstract: "", authors: [], references: [], asked: false, taken: null });

export function draftPage() {
  if (!network.about.drafts) return ["Draft", h("div.notice", h("h1", "This network has no papers"), h("p", "A draft needs a bibliography to be compared with."))];
  const [results, fileNote] = [h("div.span4"), h("div", { role: "status" })];
  const sign = outdatedSign("The draft has changed. Ask again to get its lists.");
  const typing = (key) => (event) => {
    draft[key] = event.target.value;
    sign.hidden = !draft.asked;
  };
  const title = h("input", { type: "text", value: draft.title, maxlength: 250, oninput: typing("title"), "data-focus": !draft.asked });
  const abstract = h("textarea", { rows: 7, maxlength: 90_000, oninput: typing("abstract") }, draft.abstract);
  const changed = () => draft.asked && answer();
  const [authors, references] = [chosen(draft, "authors", "Author", "Add an author", changed), chosen(draft, "references", "Paper", "Add a paper that it cites", changed)];
  const file = h("input.unseen", { type: "file", accept: ".bib,.bibtex,.ris,.txt", onchange: () => read(file.files[0]) });

  function answer() {
    const question = { text: `${draft.title}\n${draft.abstract}`.trim(), author: ids(draft.authors), cites: ids(draft.references) };
    draft.asked = Boolean(question.text || question.author.length || question.cites.length);
    sign.hidden = true;
    for (const box of results.querySelectorAll(".answer")) box.asking.abort();
    if (!draft.asked) return put(results, empty("Give a title, an abstract, authors or references. Any of them will do, and more make better lists."));
    const list = (heading, task, top, span) =>
      panel(heading, span, loading("v1/recommend", { task, ...question, top }, (found) => [items(found), ending("v1/recommend", { task, ...question, top }, found)]));
    put(results, sign, h("div.grid", list("Papers to cite", "citations", 10, typeNamed("Venue") ? 3 : 6), typeNamed("Venue") && list("Venues", "venues", 8, 3)));
  }

  /** It takes the place of an earlier file's entry, and of nothing that the user typed or chose. */
  function take(entry) {
    const fields = Object.entries({ title, abstract });
    const typed = fields.filter(([key]) => draft[key].trim() && draft[key] !== draft.taken?.[key]).map(([key]) => key);
    for (const [key, field] of fields) if (!typed.includes(key)) field.value = draft[key] = entry[key];
    const own = draft.authors.filter((author) => !ids(draft.taken?.authors ?? []).includes(author.id));
    authors.set([...own, ...entry.authors]);
    draft.taken = { ...entry, authors: entry.authors.filter((author) => !ids(own).includes(author.id)) };
    const cite = () => (take({ title: "", abstract: "", authors: [] }), references.set([...draft.references, entry.paper]), put(fileNote), answer());
    put(fileNote, h("p.note", `“${clip(entry.title, 90)}” is taken as the draft.`, typed.length > 0 && ` The ${typed.join(" and ")} that you typed ${typed.length > 1 ? "are" : "is"} kept. `,
      entry.paper && h("button.quiet", { type: "button", onclick: cite }, "Make it a reference")));
    references.set(draft.references.filter((paper) => paper.id !== entry.paper?.id));
    answer();
  }

  async function read(upload) {
    if (!upload) return;
    put(fileNote, h("p.waiting", `Reading ${upload.name}`));
    try {
      if (upload.size > MOST_BYTES) throw new Refusal(413, { error: `${upload.name} is larger than 1.8 MB, which is the most that a page takes.` });
      const entries = await ask("bibliography", contentOf(await upload.arrayBuffer()));
      if (entries.length === 1) return take(entries[0]);
      const found = entries.filter((entry) => entry.paper);
      references.set([...draft.references, ...found.map((entry) => entry.paper)]);
      const others = entries.filter((entry) => !entry.paper).map((entry) =>
        h("li", clip(entry.title, 90), " ", h("button.quiet", { type: "button", onclick: () => take(entry) }, "This is my draft")));
      put(fileNote, h("p.note", `${upload.name}: the network has ${found.length} of its ${counted(entries.length, "entry")}${found.length ? ", which are taken as references" : ""}.`),
        others.length > 0 && h("details", h("summary", `The other ${others.length}`), h("ul.lacking", others)));
      answer();
    } catch (error) {
      if (error.name !== "AbortError") put(fileNote, refusal(error, () => read(upload)));
    } finally {
      file.value = "";
    }
  }

  const dragged = (over) => (event) => {
    if (!event.dataTransfer.types.includes("Files")) return;
    event.preventDefault();
    form.classList.toggle("over", over);
    if (event.type === "drop") read(event.dataTransfer.files[0]);
  };
  const form = h("form.panel.span2.stack", { onsubmit: (event) => (event.preventDefault(), answer()) },
    h("label.field", h("span", "Title"), title), h("label.field", h("span", "Abstract"), abstract),
    typeNamed("Author") && authors.field, references.field,
    h("label.drop", file, "Drop a BibTeX file here, or choose one", h("small", "One entry is the draft. Several are its references.")), fileNote,
    h("button.primary", "Suggest citations and venues"));
  answer();
  const page = h("div.grid.top", { ondragover: dragged(true), ondragleave: dragged(false), ondrop: dragged(false) }, form, results);
  return ["Draft", h("header.intro", h("h1", "Here is my draft")), page];
}

const ids = (vertices) => vertices.map((vertex) => vertex.id);

/** A file that is not UTF-8 goes as its bytes, for the server to find its encoding. */
export function contentOf(bytes) {
  try {
    return { text: new TextDecoder("utf-8", { fatal: true }).decode(bytes) };
  } catch {
    return { content: btoa(Array.from(new Uint8Array(bytes), (byte) => String.fromCharCode(byte)).join("")) };
  }
}

/** A field for several vertices, which are kept as `draft[key]`. */
export function chosen(draft, key, type, label, onchange, heading = key === "authors" ? "Authors" : "References") {
  const chips = h("div.chips.chosen");
  const search = picker({ label, type, onpick: (vertex) => (set([...draft[key], vertex]), onchange()) });
  function set(vertices) {
    draft[key] = [...new Map(vertices.map((vertex) => [vertex.id, vertex])).values()];
    const without = (vertex) => () => (set(draft[key].filter((each) => each !== vertex)), onchange(), search.firstChild.focus());
    put(chips, draft[key].map((vertex) =>
      h("button.chip", { type: "button", class: hue(type), "aria-label": `Remove ${vertex.name}`, onclick: without(vertex) }, h("span", vertex.name), "×")),
    draft[key].length > 3 && h("button.quiet", { type: "button", onclick: () => (set([]), onchange(), search.firstChild.focus()) }, "Remove all"));
  }
  set(draft[key]);
  return { set, field: h("div.field", h("span", heading), search, chips) };
}
