// How two vertices are connected: each meta-path with its heaviest instances, drawn.
import { chip, empty, ending, loading, outdatedSign, panel, queryLink } from "./answers.js";
import { choice, h, put, s } from "./dom.js";
import { picker } from "./picker.js";
import { ask, hue, network, route } from "./server.js";
import { counted, number, percent, plain, verb, whole } from "./words.js";

export async function connectPage(parameters) {
  const given = Object.fromEntries(parameters);
  const go = (changes) => (location.hash = route("connect", { ...given, ...changes }));
  const [source, target] = ["source", "target"].map((end) => end in given && { type: given[`${end}_type`] ?? "", id: given[end] });
  const shown = await Promise.all([source, target].map((end) => end && ask("vertex", end).catch(() => ({ name: end.id }))));
  const [sign, edited] = [outdatedSign("Choose from the list under the field. The answer below is still for the earlier two."), {}];
  const onedit = (end) => (differs) => {
    edited[end] = differs;
    sign.hidden = !(source && target && (edited.source || edited.target));
  };
  const field = (end, label, chosen) => h("div.field.grow", h("span", label),
    picker({ label, placeholder: "A name or title", chosen, onedit: onedit(end), onpick: ({ type, id }) => go({ [end]: id, [`${end}_type`]: type }) }));
  const fields = [field("source", "From", shown[0]), field("target", "To", shown[1])];
  fields[[source, target].findIndex((end) => !end)]?.querySelector("input").setAttribute("data-focus", "");
  const longest = Number(given.max_length ?? 4);
  const question = { source: source.id, target: target.id, source_type: source.type || null, target_type: target.type || null, max_length: longest };
  return [
    "Connections",
    h("header.intro", h("h1", "How are these two connected?"),
      h("div.fields", fields, choice("At most", [1, 2, 3, 4, 5, 6].map((n) => [n, counted(n, "link")]), longest, (max_length) => go({ max_length })))),
    sign,
    source && target
      ? loading("v1/connect", question, (answer) => connections(question, answer))
      : empty("Choose two vertices of any type. You get each kind of path between them, and the instances that weigh most. A path through a hub counts for less."),
  ];
}

function connections(question, answer) {
  const { paths } = answer;
  const [tested, rest] = [paths.some((path) => path.p !== null), paths.filter((path) => !path.drawn)];
  const order = tested ? "the most surprising first" : "the heaviest first";
  return [
    paths.length > 0 && h("p.note", `${counted(answer.total, "kind")} of path, ${order}.`),
    h("div.grid", paths.filter((path) => path.drawn).map((path) => panel(null, 6, drawn(path))),
      rest.length > 0 && panel("Further kinds", 6, h("div.scroll", { tabindex: 0 }, h("table",
        h("thead", h("tr", h("th", "Meta-path"), h("th", "Heaviest instance"), h("th.number", "Instances"), h("th.number", "DWPC"), tested && h("th.number", "Adjusted p"))),
        h("tbody", rest.map((path) => h("tr", h("td", path.in_words), h("td", path.instances[0]), h("td.number", whole(path.count)),
          h("td.number", number(path.dwpc)), tested && h("td.number", path.p === null ? "" : adjustedP(path).replace("= ", ""))))))))),
    ending("v1/connect", question, answer, paths.length > 0 && !tested && network.about.airflow !== null && queryLink(answer.form, "Get p-values in hinflow_query")),
  ];
}

/** The instances of one meta-path, side by side. */
export function picture(path) {
  const chips = path.drawn[0].vertices.map(() => new Map());
  const strokes = new Map();
  const keyOf = (vertex) => vertex.id ?? vertex.name;
  for (const { vertices, share = 0 } of path.drawn) {
    vertices.forEach((vertex, at) => {
      if (!chips[at].has(keyOf(vertex))) chips[at].set(keyOf(vertex), "id" in vertex ? chip(vertex) : h("span.chip", h("span", vertex.name)));
      if (!at) return;
      const key = JSON.stringify([at, keyOf(vertices[at - 1]), keyOf(vertex)]);
      const stroke = strokes.get(key) ?? { from: chips[at - 1].get(keyOf(vertices[at - 1])), to: chips[at].get(keyOf(vertex)), share: 0 };
      strokes.set(key, { ...stroke, share: stroke.share + share });
    });
  }
  const lines = s("svg.strokes", { "aria-hidden": "true" });
  const columns = chips.map((column, at) => [
    at > 0 && h("div.step", { class: path.steps[at - 1].forward ? "along" : "against" }, h("span", verb(path.steps[at - 1]))),
    h("div.stop", { class: hue(path.drawn[0].vertices[at].type) }, h("small", plain(path.drawn[0].vertices[at].type)), h("div", [...column.values()])),
  ]);
  const frame = h("div.route", lines, columns);
  new ResizeObserver(() => put(lines, [...strokes.values()].map((stroke) => curve(frame, stroke, carried(path) || 1)))).observe(frame);
  return frame;
}

const carried = (path) => path.drawn.reduce((sum, each) => sum + (each.share ?? 0), 0);

const adjustedP = (path) => `${path.p <= path.least_p ? "≤" : "="} ${number(path.adjusted_p)}`;

function drawn(path) {
  const chance = path.p !== null && h("b", { title: "The chance of so strong a connection in a shuffled network, adjusted for the number of meta-paths" },
    `p ${adjustedP(path)}`);
  const part = path.count > path.drawn.length ? `; these ${path.drawn.length} carry ${percent(carried(path))} of the weight` : "";
  return [
    h("div.line.about", h("span", h("a", { href: route("ask", { path: path.path, source: path.drawn[0].vertices[0].id, target: path.drawn[0].vertices.at(-1).id, measure: "dwpc" }), title: path.in_words }, counted(path.count, "instance")), part),
      h("span", h("span", { title: "The degree-weighted path count" }, `DWPC ${number(path.dwpc)} `), chance)),
    picture(path),
  ];
}

function curve(picture, { from, to, share }, covered) {
  const [frame, a, b] = [picture, from, to].map((element) => element.getBoundingClientRect());
  const sideways = getComputedStyle(picture).flexDirection === "row";
  const [x1, y1, x2, y2] = (sideways
    ? [a.right, a.top + a.height / 2, b.left, b.top + b.height / 2]
    : [a.left + a.width / 2, a.bottom, b.left + b.width / 2, b.top]
  ).map((value, n) => value - (n % 2 ? frame.top : frame.left));
  const [x, y] = [(x1 + x2) / 2, (y1 + y2) / 2];
  const d = `M${x1} ${y1}C${sideways ? `${x} ${y1} ${x} ${y2}` : `${x1} ${y} ${x2} ${y}`} ${x2} ${y2}`;
  return s("path", { d, "stroke-width": 1.2 + (3.5 * share) / covered });
}
