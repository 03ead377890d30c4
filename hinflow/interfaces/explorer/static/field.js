// The map with its controls, the page of the field or of a cluster, and the reading list.
import { empty, ending, items, link, loading, panel, refusal } from "./answers.js";
import { colourOf, fieldCanvas, parentOf, yearColour } from "./canvas.js";
import { yearBars } from "./charts.js";
import { choice, h, put, responsive, s, save } from "./dom.js";
import { chosen, contentOf } from "./draft.js";
import { here, kept } from "./memory.js";
import { ask, linkTo, network, route, typeNamed } from "./server.js";
import { clip, counted, percent, plain, plural, whole } from "./words.js";

const pageOf = (cluster, type) => route("field", { cluster: cluster || null, type: type === "Paper" ? null : type });

/** With a `cluster`, another one that is chosen opens its page. `marked` are the ids of vertices to point out. */
export function fieldMap({ type = null, cluster = null, marked = [] } = {}) {
  const state = (here().map ??= { focus: cluster, byYear: false, q: "" });
  // Another snapshot has other places, and may lack the cluster.
  if (state.snapshot !== network.snapshot) Object.assign(state, { snapshot: network.snapshot, focus: cluster, view: null });
  return loading("points", { type, cluster: state.focus }, (data) =>
    (data.clusters.length ? controls(data, state, cluster, marked) : empty("There is no map: these vertices have too little in common.")));
}

function controls(first, state, own, marked) {
  const { type, clusters } = first;
  const [side, status, legend, noun] = [h("div.side"), h("span", { role: "status" }), h("span"), plain(type)];
  const named = (id) => clusters.find((each) => each.id === id);
  const plane = fieldCanvas(state, focusOn);
  const years = plane.setData(first);
  let found = null;

  async function focusOn(id) {
    if (own) return (location.hash = pageOf(id, type));
    const wasInList = side.contains(document.activeElement);
    const data = first.counts ? await ask("points", { type, cluster: id || null }) : first;
    Object.assign(state, { focus: id || null, view: null });
    plane.setData(data);
    list();
    if (wasInList) side.querySelector("button").focus({ preventScroll: true });
  }

  function list() {
    if (found && state.q) return put(side, found.items.length ? items(found) : empty("Nothing on the map matches."));
    const parts = clusters.filter((each) => parentOf(each.id) === (state.focus ?? "")).sort((a, b) => b.size - a.size);
    const above = state.focus && parentOf(state.focus);
    put(side,
      state.focus && h("div.focus",
        h("button.quiet", { onclick: () => focusOn(above) }, `← ${above ? clip(named(above).name, 36) : "The whole field"}`),
        !own && h("a.name", { href: pageOf(state.focus, type) }, named(state.focus).name, h("small", ` ${counted(named(state.focus).size, noun)}. Open its page →`))),
      h("ol.clusters", parts.map((each) => h("li", h("button", { onclick: () => focusOn(each.id) },
        h("i", { style: { background: colourOf(each.id, state.focus) } }), h("span", each.name), h("small", whole(each.size)))))));
  }

  async function search() {
    const { q } = state;
    const answer = q || marked.length ? await ask("located", { type, q, ids: q ? [] : marked }).catch(() => null) : null;
    if (q !== state.q) return;
    plane.mark((found = answer));
    put(status, found && [h("i.mark"), q ? `${found.is_cut ? "The best " : ""}${counted(found.x.length, "match")}` : `Your ${counted(found.x.length, noun)}`]);
    list();
  }

  function colour(by) {
    state.byYear = by === "year";
    put(legend, state.byYear && [years[0], h("i.ramp", { style: { background: `linear-gradient(to right, ${[0, 0.25, 0.5, 0.75, 1].map(yearColour)})` } }), years[1]]);
    plane.draw();
  }

  let typing;
  const oninput = (event) => ((state.q = event.target.value.trim()), clearTimeout(typing), (typing = setTimeout(search, 200)));
  const saving = (form) => h("button.quiet", { onclick: async () => save(`map${state.focus ? `-${state.focus}` : ""}.${form}`, await plane[form]()) }, form.toUpperCase());
  if (state.byYear) colour("year");
  list();
  if (state.q || marked.length) search();
  return h("div.atlas",
    h("div", plane.element, h("div.legend",
      h("span", `${counted(first.placed, noun)}. `, first.counts ? "A dot sums up those near it. Choose a cluster to see each." : `A larger dot has more ${typeNamed(type).size}.`), legend, status,
      h("span.saving", saving("svg"), saving("png")))),
    h("div.stack",
      h("div.fields",
        h("label.field.grow", h("span", "Find on the map"), h("input", { type: "search", value: state.q, maxlength: 200, oninput })),
        years && choice("Colour by", [["cluster", "Cluster"], ["year", "Year"]], state.byYear ? "year" : "cluster", colour)),
      side));
}

export async function fieldPage(parameters) {
  const [type, key] = [parameters.get("type"), parameters.get("cluster")];
  const { cluster = null, type: kind, name = "The field", path = [], size, phrases = [], lists = {}, bars = [] } = await ask("profile", { type, cluster: key });
  const listed = (question, more = {}) => loading(`v1/${question}`, { cluster, top: 8, ...more }, (answer) => [items(answer), ending(`v1/${question}`, { cluster, top: 8, ...more }, answer)]);
  const drawn = (question, more, draw) => loading(`v1/${question}`, { cluster, ...more }, (answer) => [answer.rows.length > 0 && draw(answer.rows), ending(`v1/${question}`, { cluster, ...more }, answer)]);
  const dated = kind === "Paper" && typeNamed(kind).tests.some((test) => test.name === "year");
  const others = network.about.types.filter((each) => each.steps.length && each.count > 2).slice(0, 12);
  const heading = h("header.heading", h("div",
    cluster && h("p.kicker", h("span.tag", `cluster ${cluster}`), h("a", { href: pageOf(null, kind) }, "The field"), path.map((each) => h("a", { href: pageOf(each.id, kind) }, `› ${each.name}`))),
    h("h1", { class: name.length > 45 ? "long" : "" }, name),
    phrases.length > 3 && h("p.abstract", `Also: ${phrases.slice(3).join(", ")}`)),
  h("div.aside", cluster ? h("div.figures", h("div", h("b", whole(size)), plural(plain(kind), size)))
    : choice("A map of", others.map((each) => [each.name, plural(plain(each.name))]), kind, (other) => (location.hash = pageOf(null, other)))));
  // The landmarks are the key papers.
  const leaders = Object.entries(lists).filter(([reached, own]) => own.length && !(reached === kind && kind === "Paper")).map(([reached, own]) =>
    panel(`${reached === kind ? "Key" : "Leading"} ${plural(plain(reached))}`, 2, items({ items: own }, { score: (count) => counted(count, plain(kind)) })));
  return [name, heading, h("div.grid",
    panel(null, 6, fieldMap({ type: kind, cluster })),
    bars.length > 1 && panel(`Share of each year's ${plural(plain(kind))}`, 6, yearBars({ bars, shares: true, title: "Share", span: 6 }, kind)),
    leaders.length > 0 && h("div.lists.span6", leaders),
    kind === "Paper" && [
      panel("Landmarks", dated ? 2 : 6, listed("landmarks")),
      dated && [panel("Rising papers", 2, listed("rising")), panel("Rising clusters", 2, listed("rising", { of: "clusters" }))],
      panel(["The main path", h("small", "with its key routes, from the oldest paper down")], 6, drawn("mainpath", { routes: 10 }, mainPath)),
      dated && [panel("Bursts of words", 3, drawn("bursts", { top: 16 }, burstBars)), panel("Bursts of citations", 3, drawn("bursts", { of: "citations", top: 16 }, burstBars))]])];
}

/** Time runs down, a paper a row, and each key route that leaves the main path gets a lane beside it. */
function mainPath(rows) {
  const papers = new Map();
  for (const [paper, number] of rows) if (!papers.has(paper.id)) papers.set(paper.id, { ...paper, route: number, cites: [] });
  for (const [paper, number, , cites, , share] of rows) if (papers.has(cites)) papers.get(paper.id).cites.push({ cited: papers.get(cites), route: number, share });
  const ordered = [];
  for (const left = [...papers.values()].sort((a, b) => (a.year ?? 0) - (b.year ?? 0)); left.length;) {
    const [next] = left.splice(left.findIndex((each) => each.cites.every(({ cited }) => "row" in cited)), 1);
    ordered.push(Object.assign(next, { row: ordered.length }));
  }
  const lanes = [...new Set(ordered.map((each) => each.route))].sort((a, b) => a - b);
  const [tall, left] = [26, 24 + 16 * lanes.length];
  const [x, y] = [(paper) => left - 18 - 16 * lanes.indexOf(paper.route), (paper) => tall * (paper.row + 0.5)];
  const strokes = ordered.flatMap((paper) => paper.cites.map(({ cited, route: number, share }) => {
    const bow = x(paper) === x(cited) && paper.row > cited.row + 1 && number ? 14 : 0;
    return s("path", { class: number ? "" : "main", "stroke-width": 1 + 4 * Math.sqrt(share), d: `M${x(cited)} ${y(cited)}C${Math.min(x(cited), x(paper)) - bow} ${y(cited) + 14} ${Math.min(x(cited), x(paper)) - bow} ${y(paper) - 14} ${x(paper)} ${y(paper)}` },
      s("title", `${percent(share)} of all paths`));
  }));
  return h("div.scroll", { tabindex: 0, role: "region", "aria-label": "The main path" }, h("div.timeline",
    h("ol.years", ordered.map((paper, n) => h("li", paper.year !== ordered[n - 1]?.year && paper.year))),
    s("svg", { width: left, height: tall * ordered.length, "aria-hidden": "true" }, strokes, ordered.map((paper) => s("circle", { class: paper.route ? "" : "main", cx: x(paper), cy: y(paper), r: paper.route ? 3.5 : 5 }))),
    h("ol", ordered.map((paper) => h("li", { class: paper.route ? "branched" : "" }, link(paper), " ", h("small", paper.caption))))));
}

function burstBars(rows) {
  const [first, last, heaviest] = [Math.min(...rows.map((row) => row[1])), Math.max(...rows.map((row) => row[2])) + 1, Math.max(...rows.map((row) => row[4]))];
  return responsive("chart", (width) => {
    const [left, right] = [Math.round(width * 0.48), width - 72];
    const x = (year) => left + ((right - left) * (year - first)) / (last - first);
    return s("svg", { width, height: 23 * rows.length, role: "group", "aria-label": "Bursts, in the order of time" }, rows.map(([what, start, end, papers, weight], n) =>
      s("g", { transform: `translate(0 ${23 * n + 11})` }, s("title", `${what.name ?? what}: ${counted(papers, "paper")}, weight ${weight}`),
        s(what.id ? "a" : "g", { href: what.id && linkTo(what) }, s("text", { y: 4 }, clip(what.name ?? what, Math.floor(left / (/[a-z]/.test(what.name ?? what) ? 7.1 : 8.6))))),
        s("line.rule", { x1: left, x2: right }), s("rect.column", { x: x(start), width: x(end + 1) - x(start), y: -2 - 5 * Math.sqrt(weight / heaviest), height: 4 + 10 * Math.sqrt(weight / heaviest), rx: 2 }),
        s("text.tick", { x: width, y: 4, "text-anchor": "end" }, start === end ? String(start) : `${start}–${end}`))));
  });
}

export function missedPage() {
  if (!network.about.drafts) return ["Missed", h("div.notice", h("h1", "This network has no papers"))];
  const [known, results, told] = [kept("missed", { references: [] }), h("div.stack.span6"), h("div", { role: "status" })];
  const seeds = chosen(known, "references", "Paper", "Add a paper that you know", answer, "Your papers");
  function answer() {
    const question = { source: known.references.map((paper) => paper.id) };
    for (const box of results.querySelectorAll(".answer")) box.asking.abort();
    put(results, question.source.length > 0 && [
      panel("Where they lie", 6, fieldMap({ type: "Paper", marked: question.source })),
      panel("To read", 6, loading("v1/missed", question, (found) => [items(found), ending("v1/missed", question, found)]))]);
  }
  async function onchange({ target }) {
    try {
      const entries = await ask("bibliography", contentOf(await target.files[0].arrayBuffer()));
      const found = entries.filter((entry) => entry.paper).map((entry) => entry.paper);
      seeds.set([...known.references, ...found]);
      put(told, h("p.note", `The network has ${found.length} of the file's ${counted(entries.length, "entry")}.`));
      answer();
    } catch (error) {
      if (error.name !== "AbortError") put(told, refusal(error));
    }
    target.value = "";
  }
  answer();
  const upload = h("label.drop", h("input.unseen", { type: "file", accept: ".bib,.bibtex,.ris,.txt", onchange }), "Or choose a BibTeX or RIS file");
  return ["Missed", h("header.intro", h("h1", "What have I missed?")), h("div.grid", h("div.panel.stack.span6", seeds.field, upload, told), results)];
}
