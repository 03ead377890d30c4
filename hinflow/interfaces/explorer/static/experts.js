// Who knows a subject, and who could review a paper on it.
import { chip, empty, ending, items, link, loading, outdatedSign, panel } from "./answers.js";
import { h, put } from "./dom.js";
import { chosen } from "./draft.js";
import { kept } from "./memory.js";
import { network } from "./server.js";
import { counted } from "./words.js";

// A submission is confidential, so it stays out of the address, which is logged and shared.
const subject = kept("experts", { text: "", authors: [], asked: false });

export function expertsPage() {
  if (!network.about.drafts) return ["Experts", h("div.notice", h("h1", "This network has no papers"), h("p", "Experts are found by the papers that they wrote."))];
  const [results, sign] = [h("div.span4"), outdatedSign("The text has changed. Ask again to get its list.")];
  const oninput = (event) => ((subject.text = event.target.value), (sign.hidden = !subject.asked));
  const text = h("textarea", { rows: 9, maxlength: 90_000, oninput, "data-focus": !subject.asked }, subject.text);
  const authors = chosen(subject, "authors", "Author", "Add an author", () => subject.asked && answer(), "Its authors, to leave out their conflicts");

  function answer() {
    subject.asked = Boolean(subject.text.trim());
    sign.hidden = true;
    results.querySelector(".answer")?.asking.abort();
    if (!subject.asked) return put(results, empty("Name a subject, or give a paper's title and abstract."));
    const author = subject.authors.map((vertex) => vertex.id);
    const question = author.length ? { task: "reviewers", text: subject.text, author } : { task: "experts", text: subject.text };
    const draw = (found) => [people(found), conflicts(found), ending("v1/recommend", question, found)];
    put(results, sign, panel(author.length ? "Reviewers" : "Experts", 6, loading("v1/recommend", question, draw)));
  }

  answer();
  const form = h("form.panel.span2.stack", { onsubmit: (event) => (event.preventDefault(), answer()) },
    h("label.field", h("span", "A subject, or a title and an abstract"), text), authors.field, h("button.primary", "Find people"));
  return ["Experts", h("header.intro", h("h1", "Who knows this subject?")), h("div.grid.top", form, results)];
}

/** In each reason, the papers are links. */
function people(found) {
  const linked = (papers) => ["wrote ", papers.map((paper, at) => [at > 0 && "; ", link(paper), paper.year && ` (${paper.year})`])];
  return items({ ...found, items: found.items.map((item) => (item.papers.length ? { ...item, because: linked(item.papers) } : item)) });
}

function conflicts({ conflicts: shown, conflicted }) {
  return conflicted > 0 && h("details", h("summary", counted(conflicted, "conflict"), conflicted > shown.length && `, of which the closest ${shown.length} are shown`),
    h("ol.items", shown.map(({ path, because }) => h("li", h("div.chips", path.map(chip)), h("p.because", because)))));
}
