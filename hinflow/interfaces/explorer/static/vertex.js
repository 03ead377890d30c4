// A vertex's page.
import { chip, empty, ending, items, load, loading, panel, refusal } from "./answers.js";
import { neighbourhood, yearBars } from "./charts.js";
import { copy, h, put } from "./dom.js";
import { peerMap } from "./map.js";
import { here } from "./memory.js";
import { ask, connecting, hue, route, typeNamed } from "./server.js";
import { capital, counted, plain, plural, verb, whole } from "./words.js";

const LONGEST_LIST = 1000;
const BYLINE = 12;

export async function vertexPage(type, id) {
  let vertex;
  try {
    vertex = await ask("vertex", { type, id });
  } catch (error) {
    if (![400, 404].includes(error.status)) throw error;
    const search = h("a.button", { href: route("search", { q: id }) }, "Search for it");
    return ["Not found", h("div.notice", h("h1", "It is not in this network"), refusal(error), search)];
  }
  const drawn = (panels) => panels.map((each) => DRAW[each.kind](each, vertex));
  if (!vertex.general) return [vertex.name, heading(vertex), h("div.grid", drawn(vertex.panels), vertex.identity && identity(vertex.identity))];
  const [own, peers] = [vertex.panels.filter((each) => each.step), vertex.panels.filter((each) => !each.step)];
  if (!own.length) return [vertex.name, heading(vertex), empty("It has no links.")];
  const suggestions = vertex.predictable.length > 0 && suggestedLinks(vertex);
  return [vertex.name, heading(vertex), h("div.grid", panel(null, 6, neighbourhood(vertex, own)), drawn(peers), h("div.lists.span6", drawn(own)), suggestions)];
}

function heading(vertex) {
  const { abstract, description, year, doi, ...facts } = vertex.facts;
  const text = abstract ?? description;
  if (abstract && description) facts.description = description;
  const start = route("ask", { path: typeNamed(vertex.type).letter, source: vertex.id });
  return h("header.heading", { class: hue(vertex.type) },
    h("div",
      h("p.kicker", h("span.tag", plain(vertex.type)), year && h("span", year), vertex.id !== vertex.name && h("span", `id ${vertex.id}`),
        doi && h("a", { href: `https://doi.org/${doi.split("/").map(encodeURIComponent).join("/")}`, target: "_blank", rel: "noreferrer" }, `doi:${doi}`)),
      h("h1", { class: vertex.name.length > 45 ? "long" : "" }, vertex.name),
      vertex.byline.length > 0 && h("p.chips", vertex.byline.map(byline)),
      vertex.unordered && h("p.note", "The order of these authors is not known."),
      text && h("p.abstract", { tabindex: 0 }, text),
      Object.keys(facts).length > 0 && h("dl", Object.entries(facts).map(([name, value]) => h("div", h("dt", name.replaceAll("_", " ")), h("dd", value))))),
    h("div.aside",
      h("div.figures", vertex.figures.map(figure)),
      h("div.buttons", h("a.button", { href: connecting(vertex) }, "Connect to…"), h("a.button", { href: start }, "Ask from here"),
        h("button", { onclick: () => copy(location.href, "The link") }, "Copy link"))));
}

function byline(vertices, at) {
  const [page, key] = [here(), `byline ${at}`];
  if (page[key] || vertices.length <= BYLINE + 1) return vertices.map(chip);
  const onclick = (event) => {
    const rest = vertices.slice(BYLINE).map(chip);
    event.target.replaceWith(...rest);
    rest[0].focus();
    page[key] = true;
  };
  return [vertices.slice(0, BYLINE).map(chip), h("button.quiet", { onclick }, `+${whole(vertices.length - BYLINE)} more`)];
}

function identity({ spellings, namesakes, more, headings, paper_row: paperRow }) {
  const mend = (label, row) => h("button.quiet", { title: row, onclick: () => copy(row, "The row for your corrections") }, label);
  const list = (title, rows) => rows.length > 0 && [h("p.note", title), h("ol.items", rows)];
  return panel("Spellings and namesakes", 6,
    list("Also written as", spellings.map((each) => h("li", h("div.line", h("span", each.name), mend("Copy row: not the same", each.row)), h("small", each.evidence)))),
    list("Others of this name", namesakes.map((each) => h("li", h("div.line", chip(each), mend("Copy row: the same", each.row)), h("small", each.caption)))),
    !spellings.length && !namesakes.length && empty("The sources have one spelling, and no namesake."),
    more > 0 && h("p.note", `And ${whole(more)} more.`),
    h("p.note", "To mend a mistake, copy its row into a file that starts with ", h("code", headings), " and give that as ", h("code", "--corrections"), ". ",
      paperRow && mend("Copy row: a paper is someone else's", paperRow)));
}

function figure({ count, noun, partial, index, stated: [own = null, what] = [] }) {
  return h("div", h("b", whole(count)), index ? noun : plural(noun, count), partial && " in this network", own !== null && h("small", `The source counts ${counted(own, what)}`));
}

const DRAW = {
  years(each, vertex) {
    return panel(each.title, each.span, yearBars(each, vertex.type), each.undated > 0 && h("p.note", `${whole(each.undated)} more with no usable year.`));
  },

  related(each, vertex) {
    const { step } = each;
    const title = step ? [capital(verb(step)), step.forward ? "" : ` this ${plain(vertex.type)}`] : each.title;
    const box = h("div.answer");
    const draw = (question) => (answer) => {
      const more = answer.total > question.top && longer(box, "related", question, draw);
      const options = question.weighted ? { hint: "By the topic weights of the papers" } : { score: (x) => counted(x, each.noun) };
      return [items(answer, options), ending("related", question, answer, more)];
    };
    put(box, draw(each.question)(each.answer));
    const opened = asOpened(each.question);
    if (opened.top > each.question.top) load(box, "related", opened, draw(opened));
    const { total } = each.answer;
    const size = total > 0 && !each.question.weighted && h("small", step ? counted(total, plain(step.to)) : whole(total));
    return panel([title, size], each.span, box);
  },

  recommend: (each) => panel(each.title, each.span, recommended(each.question)),
};

const lengthKey = (question) => `length of ${question.task ?? question.path}`;

/** The question for as long a list as this page was left with. */
const asOpened = (question) => ({ ...question, top: here()[lengthKey(question)] ?? question.top });

function longer(box, kind, question, draw) {
  const next = { ...question, top: Math.min(question.top * 4, LONGEST_LIST) };
  const onclick = async () => {
    here()[lengthKey(question)] = next.top;
    (await load(box, kind, next, draw(next))).querySelectorAll(".items .name")[question.top]?.focus();
  };
  return next.top > question.top && h("button.quiet", { onclick }, "More");
}

function recommended(first) {
  const draw = (question) => (answer) => [
    answer.map ? peerMap(answer, question) : items(answer, { listed: question, hint: "A score from 0 to 1 that orders this list" }),
    ending("recommend", question, answer, !answer.map && answer.items.length === question.top && longer(box, "recommend", question, draw)),
  ];
  const box = loading("recommend", asOpened(first), draw(asOpened(first)));
  return box;
}

/** Each link type has a model for each of its ends, so one is trained only when someone asks. */
function suggestedLinks(vertex) {
  const [page, box] = [here(), h("div", empty("Choose a link type. Its model learns from this network, and is tested on links that it was not shown."))];
  const choose = (task) => {
    page.suggested = task;
    buttons.forEach((button, at) => button.setAttribute("aria-pressed", vertex.predictable[at].task === task));
    box.firstChild.asking?.abort();
    put(box, recommended({ task, type: vertex.type, id: vertex.id, top: 8 }));
  };
  const buttons = vertex.predictable.map((step) => h("button", { "aria-pressed": "false", onclick: () => choose(step.task) },
    step.forward ? `${capital(verb(step))} → ${plain(step.to)}` : `${capital(plain(step.to))} → ${verb(step)} this ${plain(vertex.type)}`));
  if (vertex.predictable.some((step) => step.task === page.suggested)) choose(page.suggested);
  return panel("Suggested links", 6, h("div.buttons", buttons), box);
}
