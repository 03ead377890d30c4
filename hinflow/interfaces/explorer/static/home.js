// The first page, and the page of search results.
import { empty, ending, items, loading, panel, refusal } from "./answers.js";
import { schemaDiagram } from "./charts.js";
import { h, put } from "./dom.js";
import { fieldMap } from "./field.js";
import { here } from "./memory.js";
import { picker } from "./picker.js";
import { connecting, get, linkTo, network, route } from "./server.js";
import { capital, counted, plain, plural, whole } from "./words.js";

const MOST_TYPES_LISTED = 12;
const [FIRST_RESULTS, MOST_RESULTS] = [60, 10_000];

export function searchField(placeholder, keep = false) {
  const go = (address) => (location.hash = address);
  return picker({ label: "Search", placeholder, keep, onpick: (vertex) => go(linkTo(vertex)), onall: (q) => go(route("search", { q })) });
}

export function homePage() {
  const { types, links, drafts } = network.about;
  if (!types.length) return ["Explorer", h("div.notice", h("h1", "This network is empty"), h("p", "Its sources gave no vertex."))];
  const largest = [...types].sort((a, b) => b.count - a.count).slice(0, MOST_TYPES_LISTED);
  const [one, other] = types[0].best;
  const way = (href, title, text) => h("a.way", { href }, h("b", title), h("span", text));
  return [
    "Explorer",
    h("header.hero",
      h("div", h("h1", "Look anything up, and see why"), h("p", `${types.filter((type) => largest.includes(type)).slice(0, 3).map((type) => counted(type.count, plain(type.name))).join(", ")} and ${counted(links.reduce((sum, each) => sum + each.count, 0), "link")}`)),
      searchField("Part of a name or title, or an id or DOI", true)),
    h("div.grid",
      panel(null, 6, fieldMap()),
      panel("What it holds", 4, schemaDiagram((type) => route("ask", { path: type.letter }))),
      h("div.ways.span2",
        drafts && way("#/field", "What is this field made of?", "Its landmarks, its main path, and what is rising."),
        drafts && way("#/missed", "What have I missed?", "Give the papers that you know, and get a reading list."),
        way(connecting(one, other), "How are these two connected?", other ? `Such as ${one.name} and ${other.name}.` : "The paths between any two vertices."),
        drafts && way("#/draft", "Here is my draft", "Paste an abstract or drop a BibTeX file, and get citations and venues."),
        way("#/ask", "Ask your own question", "Click a meta-path together, or write Datalog.")),
      h("div.lists.thirds.span6", types.filter((type) => largest.includes(type)).map((type) =>
        panel([capital(plural(plain(type.name))), h("small", whole(type.count))], 2, items({ items: type.best }))))),
  ];
}

export async function searchPage(parameters) {
  const q = parameters.get("q") ?? "";
  const [page, box] = [here(), h("div")];
  async function list() {
    const top = page.top ?? FIRST_RESULTS;
    const found = await get("search", { q, top });
    const groups = [...Map.groupBy(found, (vertex) => vertex.type)];
    const lists = groups.map(([type, own]) => panel(capital(plural(plain(type))), 6 / Math.min(groups.length, 3), items({ items: own })));
    const more = () => ((page.top = Math.min(4 * top, MOST_RESULTS)), list().catch((error) => box.append(refusal(error, list))));
    const count = found.length < top ? `All ${counted(found.length, "match")}.` : `The best ${whole(top)} matches. `;
    const onward = found.length === top && (top < MOST_RESULTS ? h("button", { onclick: more }, "More") : "Add a word to see others.");
    put(box, lists.length ? [h("div.grid.top", lists), h("p.note", count, onward)] : empty("No name or title matches. Try fewer words, or a part of one."));
  }
  await list();
  return [q, h("header.intro", h("h1", `The best matches for “${q}”`)), network.about.drafts && q.trim() && bySubject(q, page), box];
}

/** It waits to be asked for, since the first one indexes the papers' words and fetches the encoder. */
function bySubject(text, page) {
  const question = { task: "peers", vertex_type: "Paper", text, top: 20 };
  const box = h("div.grid.subject");
  const list = () => put(box, panel("Papers on this subject", 6, loading("v1/recommend", question, (found) => [items(found), ending("v1/recommend", question, found)])));
  const ask = h("button", { onclick: () => ((page.subject = true), list()) }, "Search by subject");
  return page.subject ? list() : put(box, h("p.note.span6", ask, " Finds papers by the words of their titles and abstracts, and by what they mean."));
}
