// What every answer has: a wait, a list or a table, notes, ways to save it, its command, or a refusal.
import { copy, h, put, save } from "./dom.js";
import { ask, hue, linkTo, network, page, post, route, typeNamed } from "./server.js";
import { counted, number, percent, whole, withCode } from "./words.js";

const TOO_HEAVY = 422;
const PATIENCE_MS = 1000;

export const link = (vertex) =>
  h("a.name", { href: vertex.type === "Cluster" && !typeNamed("Cluster") ? route("field", { cluster: vertex.id }) : linkTo(vertex) }, vertex.name);
export const chip = (vertex) =>
  h("a.chip", { href: linkTo(vertex), class: hue(vertex.type), title: vertex.name }, h("span", vertex.name));
export const empty = (...content) => h("p.empty", content);

export function panel(title, span, ...content) {
  return h("section.panel", { class: `span${span}` }, title && h("h2", title), content);
}

/** Says that the answer after it is not to the question as it stands, and dims that answer. */
export const outdatedSign = (text) => h("p.outdated", { role: "status", hidden: true }, text);

/** Fills `box` with what `draw` makes of the answer, or with the reason why there is none. */
export async function load(box, kind, question, draw) {
  box.asking?.abort();
  const asking = (box.asking = new AbortController());
  const signal = AbortSignal.any([asking.signal, page.visit.signal]);
  const [notice, again] = [h("p.waiting", { role: "status" }), () => load(box, kind, question, draw)];
  const cancel = () => (asking.abort(), put(box, empty("Cancelled. ", h("button", { onclick: again }, "Ask again"))).removeAttribute("aria-busy"));
  const slow = setTimeout(() => put(notice, "Working on it. ", h("button", { onclick: cancel }, "Cancel")), PATIENCE_MS);
  if (!box.querySelector(".items")) put(box, notice, h("div.skeleton", h("i"), h("i"), h("i")));
  box.setAttribute("aria-busy", "true");
  let content;
  try {
    content = draw(await ask(kind, question, signal, (text) => (clearTimeout(slow), put(notice, text))));
  } catch (error) {
    content = signal.aborted || refusal(error, again);
  }
  if (!signal.aborted) put(box, content).removeAttribute("aria-busy");
  return box;
}

/** A message. Where it quotes a line above carets, the faulty part is marked in the line itself. */
function told(selector, message) {
  const [, text = message, line, indent, carets] = message.match(/^(.*)\n  ([^\n]*)\n  ( *)(\^+)$/s) ?? [];
  if (!carets) return h(text.includes("\n") ? "pre" : selector, withCode(text));
  const part = (from, to) => [...line].slice(from, to).join("");
  const end = indent.length + carets.length;
  return [h(selector, text), h("pre.quoted", part(0, indent.length), h("mark", part(indent.length, end) || " "), part(end))];
}

export function loading(kind, question, draw) {
  const box = h("div.answer");
  load(box, kind, question, draw);
  return box;
}

export function refusal(error, retry) {
  const { command, form } = error.told ?? {};
  if (!error.told) console.error(error);
  if (error.status === TOO_HEAVY) {
    const ways = [queryLink(form, "Ask it in hinflow_query"), command && [h("p", "In a shell it may take as long as it needs:"), shell(command)]];
    return h("div.refusal.heavy", { role: "alert" }, h("b", "Too heavy for a page"), h("p", withCode(error.message)), ways);
  }
  const again = h("button", { onclick: error.status === 401 ? () => location.reload() : retry }, error.status === 401 ? "Sign in again" : "Try again");
  return h("div.refusal", { role: "alert" }, told("p", error.message), ![400, 404, 413].includes(error.status) && again);
}

/** The form of `hinflow_query`, filled in. It asks the published snapshot, so a --network has none. */
export function queryLink(form, text) {
  if (!form || !network.about.published) return null;
  const { airflow } = network.about;
  if (airflow === null) return h("p", withCode("While `hinflow up` runs, a button here fills in `hinflow_query`."));
  return h("a.button", { href: `${airflow}/hinflow/explorer/${route("query", { form: JSON.stringify(form) })}` }, text);
}

function shell(command) {
  return h("div.shell", h("pre", command), h("button.quiet", { onclick: () => copy(command, "The command") }, "Copy"));
}

/** The notes of an answer, and the ways to take it along. */
export function ending(kind, question, answer, ...more) {
  const vertices = answer.items ?? answer.rows?.flat() ?? [];
  const papers = [...new Set(vertices.filter((each) => each?.type === "Paper").map((each) => each.id))].slice(0, 1000);
  const trouble = h("div");
  const saving = (suffix, content) => async () => {
    const name = `${fileName(kind, question, answer, trouble)}.${suffix}`;
    put(trouble, h("p.waiting", { role: "status" }, `Making ${name}`));
    try {
      save(name, await content());
      put(trouble);
    } catch (error) {
      if (error.name !== "AbortError") put(trouble, refusal(error, saving(suffix, content)));
    }
  };
  const csv = (asked) => saving("csv", async () => (await post(kind, asked, "csv")).blob());
  const bibtex = saving("bib", async () => new Blob([(await ask("bibtex", { ids: papers })).text]));
  const cut = answer.total > (answer.items ?? answer.rows)?.length && whole(BigInt(answer.total));
  const command = h("div", { hidden: true }, shell(answer.command), answer.tested && h("p.note", answer.tested));
  const reveal = (event) => event.target.setAttribute("aria-expanded", !(command.hidden = !command.hidden));
  const any = (answer.items ?? answer.rows ?? answer.paths).length > 0;
  return [
    answer.notes.map((note) => told(any || note.includes("\n") ? "p.note" : "p.empty", note)),
    !any && !answer.notes.length && empty(kind === "related" ? "None in this network." : "Nothing matches."),
    h("div.actions", more, h("span"),
      any && h("button.quiet", { onclick: csv(question) }, cut && answer.rows ? `CSV of all ${cut} rows` : "CSV"),
      cut && answer.items && h("button.quiet", { onclick: csv({ ...question, top: answer.total }) }, `Save all ${cut}`),
      papers.length > 0 && network.about.drafts && h("button.quiet", { onclick: bibtex, title: "The papers that are shown" }, "BibTeX"),
      h("button.quiet", { onclick: reveal, "aria-expanded": "false" }, "Command")),
    trouble,
    command,
  ];
}

/** From the headings of the page and of the answer's panel, or for Ask from the question. */
function fileName(kind, question, answer, place) {
  const headings = [document.querySelector("h1").textContent.slice(0, 60), place.closest("section")?.querySelector("h2")?.firstChild.textContent];
  const parts = {
    "v1/connect": () => ["connect", question.source, question.target],
    "v1/recommend": () => ["draft", question.task],
    "v1/query": () => ["datalog", ...answer.columns],
    recommend: () => [...headings, headings[1] === "Suggested links" && question.task],
    related: () => headings,
  }[kind]?.() ?? (question.path ? [question.measure ?? "instances", question.path, question.source, question.target] : headings);
  return parts.filter(Boolean).join(" ").toLowerCase().match(/[\p{L}\p{N}]+/gu).join("-").slice(0, 120);
}

const UNITS = { percent: (x) => percent(x / 100), weight: (x) => x.toFixed(1) };

/** Vertices with their captions or bars, and their scores and reasons if they have any. */
export function items(answer, { score = UNITS[answer.unit] ?? number, listed = null, hint = null, why = null } = {}) {
  const highest = Math.max(...answer.items.map((item) => item.score ?? 0));
  const inline = answer.items.every((item) => !("score" in item) && item.caption.length < 16);
  const reason = (item) => route("reason", { task: listed.task, type: listed.type, id: listed.id, top: listed.top, target: item.id });
  return h("ol.items", answer.items.map((item) =>
    h("li", { class: hue(item.type) },
      h("div.line", link(item), "score" in item && h("b", { title: hint }, score(item.score)), inline && h("small", item.caption)),
      "caption" in item
        ? !inline && h("small", item.caption, why && [" · ", why(item)])
        : h("span.bar", h("i", { style: { width: `${(100 * item.score) / highest}%` } })),
      item.because && h("p.because", item.because, " ",
        listed && item.because !== answer.pathless && h("a", { href: reason(item), "aria-label": `Paths to ${item.name}` }, "paths")))));
}

export function table(answer) {
  const cell = (value) => {
    if (value?.type) return h("td", link(value));
    return typeof value === "number" ? h("td.number", Number.isInteger(value) ? String(value) : number(value)) : h("td", String(value ?? ""));
  };
  const total = BigInt(answer.total);
  const heads = answer.columns.map((name, at) => h("th", { class: typeof answer.rows[0]?.[at] === "number" ? "number" : "" }, name));
  return answer.rows.length > 0 && [
    h("p.note", total > answer.rows.length ? `The first ${whole(answer.rows.length)} of ${counted(total, "row")}` : counted(total, "row")),
    h("div.scroll", { tabindex: 0, role: "region", "aria-label": "The answer" },
      h("table", h("thead", h("tr", heads)), h("tbody", answer.rows.map((row) => h("tr", row.map(cell)))))),
  ];
}
