// Ask: a meta-path that is built by clicking or typed, or a Datalog program. The address holds the question.
import { empty, ending, items, load, loading, outdatedSign, panel, refusal, table } from "./answers.js";
import { schemaDiagram } from "./charts.js";
import { choice, h, put } from "./dom.js";
import { tellAirflow } from "./frame.js";
import { here, keepingText, kept } from "./memory.js";
import { picker } from "./picker.js";
import { ask, hue, network, route, typeNamed } from "./server.js";
import { capital, plain, plural, verb } from "./words.js";

const INSTANCES = "instances";
const MEANINGS = {
  [INSTANCES]: "List the instances",
  count: "count: how many instances",
  pathsim: "pathsim: peers of like standing",
  pcrw: "pcrw: where a random walk ends",
  avgsim: "avgsim: the walk there and back",
  hetesim: "hetesim: where two walks meet",
  dwpc: "dwpc: hubs count for less",
};

export async function askPage(parameters) {
  const given = Object.fromEntries(parameters);
  const datalog = "program" in given;
  const last = kept("ask");
  if (!datalog) last.path = location.hash;
  const tab = (text, href, current) => h("a", { href, "aria-current": current && "page" }, text);
  const tabs = h("nav.tabs", { "aria-label": "Languages" }, tab("Meta-path", last.path ?? "#/ask", !datalog), tab("Datalog", "#/ask?program=", datalog));
  return ["Ask", h("header.intro.line", h("h1", "Ask"), tabs), datalog ? program(given.program, last) : await builder(given)];
}

function written({ positions, steps }) {
  const place = ({ type, conditions }) => typeNamed(type)?.letter + (conditions.length ? `[${conditions.join(", ")}]` : "");
  return positions.map((position, at) => (at ? steps[at - 1].arrow : "") + place(position)).join("");
}

async function builder(given) {
  const address = (changes) => route("ask", { ...given, all: null, target: null, ...changes });
  const go = (changes) => (location.hash = address(changes));
  let [path, fault] = [{ positions: [], steps: [] }, null];
  if (given.path) await ask("parse", { path: given.path }).then((found) => (path = found), (error) => (fault = error));
  // A path that is refused leaves the builder as it is, and the fault stands under the form that gave it.
  const attempt = async (text, trouble, accepted) => {
    try {
      const { positions } = text.trim() ? await ask("parse", { path: text }) : { positions: [] };
      accepted();
      go({ path: text.trim(), source: positions[0]?.type === path.positions[0]?.type ? given.source : null });
    } catch (error) {
      if (error.name !== "AbortError") put(trouble, refusal(error, () => attempt(text, trouble, accepted)));
    }
  };
  const [sign, edited] = [outdatedSign("The question has changed. Press Enter in the field to get its answer."), {}];
  const onedit = (field) => (differs) => {
    edited[field] = differs;
    sign.hidden = !("source" in given || "all" in given) || !(edited.path || edited.source);
  };
  // A path with an open repetition can be typed and listed, but not scored or continued by clicking.
  const { positions, steps, open } = path;
  const [first, last] = [typeNamed(positions[0]?.type), open ? null : typeNamed(positions.at(-1)?.type)];
  const onward = (step) => address({ path: written({ positions: [...positions, { type: step.to, conditions: [] }], steps: [...steps, step] }) });
  const typed = keepingText(h("input.code", { type: "text", value: given.path, "aria-label": "The meta-path as text", placeholder: "Or type one", spellcheck: "false" }), "path");
  const [trouble, noteTyping] = [h("div"), () => onedit("path")(typed.value.trim() !== (given.path ?? ""))];
  typed.addEventListener("input", noteTyping);
  noteTyping();
  const moves = last
    ? last.steps.map((step) => h("a.button", { href: onward(step), class: hue(step.to) }, stepWords(step), " ", h("b", plain(step.to))))
    : network.about.types.map((type) => h("a.button", { href: address({ path: type.letter, source: null }), class: hue(type.name) }, h("b", plain(type.name))));
  moves[0]?.setAttribute("data-focus", "");
  const target = (type) => {
    const step = last?.steps.find((each) => each.to === type.name);
    return last ? step && onward(step) : address({ path: type.letter, source: null });
  };
  const measures = [INSTANCES, ...(open ? [] : network.about.measures)].filter((name) => name !== "pathsim" || path.symmetric);
  const measure = [given.measure, "pathsim", "count", INSTANCES].find((name) => measures.includes(name));
  const source = first && "source" in given && (await ask("vertex", { type: first.name, id: given.source }).catch(() => null));
  const controls = first && h("div.fields",
    h("div.field.grow", h("span", `From this ${plain(first.name)}`),
      picker({ label: "From", placeholder: "Every one", type: first.name, chosen: source || null, onedit: onedit("source"), onpick: ({ id }) => go({ source: id }), onclear: () => source && go({ source: null }) })),
    choice("Measure", measures.map((name) => [name, MEANINGS[name] ?? name]), measure, (name) => go({ measure: name })),
    measure !== INSTANCES && choice("Top", ["10", "25", "100"].map((n) => [n, n]), given.top ?? "10", (top) => go({ top })));
  const edits = first && h("div.actions",
    steps.length > 0 && !path.symmetric && h("a", { href: address({ path: written(mirrored(path)) }) }, "And back again"),
    steps.length > 0 && h("a", { href: address({ path: written({ positions: positions.slice(0, -1), steps }) }) }, "Undo a step"),
    h("a", { href: "#/ask" }, "Start again"));
  const sheet = h("section.panel.span6.builder",
    h("div.stack",
      first && !open && chain(path, (changed, ...rest) => attempt(written(changed), ...rest)),
      h("div.field", h("span", last ? "Go on to" : "Start at"), h("div.buttons.moves", moves)), edits,
      h("form", { onsubmit: (event) => (event.preventDefault(), attempt(typed.value, trouble, typed.forget)) }, typed), trouble, controls),
    schemaDiagram(target, last?.name));
  const [asked, behindScore] = [{ path: given.path, source: source?.id ?? null }, Boolean(source) && "target" in given];
  const [kind, question] = measure === INSTANCES || behindScore
    ? [measure === "dwpc" ? "summed" : "v1/paths", { ...asked, target: given.target ?? null }]
    : ["v1/similar", { ...asked, measure, top: Number(given.top ?? 10) }];
  const complete = open || steps.length > 0;
  let result = empty("A meta-path is a route through the types, such as author, paper, venue, paper, author. Click one together above.");
  if (fault) result = refusal(fault, () => location.reload());
  else if (complete && "source" in given && !source) result = empty("This network lacks the vertex that the question starts from. Choose another.");
  else if (complete && (source || "all" in given)) {
    const why = (item) => h("a", { href: address({ target: item.id }), "aria-label": `The instances that end at ${item.name}` }, "why");
    result = loading(kind, question, (answer) => [answer.items ? items(answer, { why }) : table(answer), ending(kind, question, answer)]);
  } else if (complete && first) {
    const example = first.best[0];
    result = h("div.empty", h("p", `Choose the ${plain(first.name)} to start from.`), h("div.buttons",
      h("a.button", { href: address({ source: example.id }) }, `Try ${example.name}`), h("a.button", { href: address({ all: "" }) }, "Answer for every one")));
  }
  return h("div.grid", sheet, panel(complete && "Answer", 6, "target" in given && h("a", { href: address({}) }, "← The whole answer"), sign, result));
}

const stepWords = (step) => (step.forward ? `${verb(step)} →` : `← ${verb(step)}`);

function mirrored({ positions, steps }) {
  const back = steps.map((step, at) => {
    const own = typeNamed(positions[at + 1].type).steps.filter((each) => each.link === step.link);
    return own.find((each) => each.forward !== step.forward) ?? own[0];
  });
  return { positions: [...positions, ...positions.slice(0, -1).reverse()], steps: [...steps, ...back.reverse()] };
}

/** The path so far. Pressing a type opens the form for a condition on it. */
function chain(path, onchange) {
  const [page, editor, trouble] = [here(), h("div"), h("div")];
  const setting = (at, conditions) =>
    onchange({ ...path, positions: path.positions.with(at, { ...path.positions[at], conditions }) }, trouble, () => delete page.condition);
  const edit = (entered) => {
    const { type, conditions } = path.positions[(page.condition = entered).at];
    put(trouble);
    return put(editor, conditionForm(type, entered, (text) => setting(entered.at, [...conditions, text])));
  };
  const places = path.positions.map(({ type, conditions }, at) => [
    at > 0 && h("small", stepWords(path.steps[at - 1])),
    h("span.place", { class: hue(type) },
      h("button", { title: "Add a condition", onclick: () => edit({ at, comparison: "=", value: page.condition?.value ?? "" }).querySelector("select").focus() },
        capital(plain(type)), h("small", "+ if")),
      conditions.map((text) => h("button.condition", { "aria-label": `Remove ${text}`, onclick: () => setting(at, conditions.filter((each) => each !== text)) }, `${text} ×`))),
  ]);
  if (page.condition) edit(page.condition);
  return [h("div.chain", places), editor, trouble];
}

/** `entered` follows what the form holds. */
function conditionForm(type, entered, onadd) {
  const tests = typeNamed(type)?.tests ?? [];
  const test = () => tests.find((each) => each.name === (entered.name ?? "year")) ?? tests[0];
  const value = h("input", { type: "text", required: true, value: entered.value, oninput: () => (entered.value = value.value) });
  const onsubmit = (event) => {
    event.preventDefault();
    const bare = /^(int|float|bool)/.test(test().type) && /^[\w.+-]+$/.test(value.value.trim());
    onadd(test().spelled + entered.comparison + (bare ? value.value.trim() : JSON.stringify(value.value)));
  };
  return h("form.fields", { onsubmit },
    choice("Only if its", tests.map((each) => [each.name, each.name]), test().name, (name) => (entered.name = name)),
    choice("is", ["=", "!=", ">=", "<=", ">", "<", " contains "].map((sign) => [sign, sign.trim()]), entered.comparison, (sign) => (entered.comparison = sign)),
    h("label.field.grow", h("span", "Value"), value), h("button", "Add"));
}

/** `text` is the program of the address, which is run. With none, the editor has the `last` that it held. */
function program(text, last) {
  const { links } = network.about;
  const [one] = links;
  const example = one ? `% How many ${plural(plain(one.to))} each ${plain(one.from)} is linked to, where that is two or more\nDegree(x, count(y)) :- ${one.spelled}(x, y).\nBusy(x, n) :- Degree(x, n), n >= 2.\n` : "";
  const box = h("div.answer", empty("The facts of the last rule's head appear here."));
  const evaluate = (question) => load(box, "v1/query", question, (answer) => [table(answer), ending("v1/query", question, answer)]);
  const sign = outdatedSign("The program has changed. Run it to get its answer.");
  const run = (event) => {
    event.preventDefault();
    if (box.ariaBusy && text === editor.value) return;
    delete here().program;
    history.replaceState(history.state, "", route("ask", { program: (text = editor.value) }));
    tellAirflow();
    oninput();
    evaluate({ program: text });
  };
  const onkeydown = (event) => event.key === "Enter" && (event.ctrlKey || event.metaKey) && run(event);
  const oninput = () => {
    here().program = last.program = editor.value;
    sign.hidden = !text || text === editor.value;
  };
  const editor = h("textarea.code", { rows: 9, spellcheck: "false", "aria-label": "The program", "data-focus": true, onkeydown, oninput },
    text ? (here().program ?? text) : last.program || example);
  const insert = (each) => () => (editor.setRangeText(`${each.spelled}(x, y)`, editor.selectionStart, editor.selectionEnd, "end"), editor.focus(), oninput());
  if (text) evaluate({ program: text });
  if (text) last.program ??= editor.value;
  sign.hidden = !text || text === editor.value;
  return h("div.grid",
    h("form.panel.span4.stack", { onsubmit: run }, editor, h("div.buttons", h("button.primary", "Run"), h("small", "or Ctrl+Enter"))),
    panel("Its links", 2, h("ul.relations", links.map((each) =>
      h("li", h("button.quiet", { onclick: insert(each) }, h("code", each.spelled)), h("small", `${plain(each.from)} ${verb(each)} ${plain(each.to)}`))))),
    panel("Answer", 6, sign, box));
}
