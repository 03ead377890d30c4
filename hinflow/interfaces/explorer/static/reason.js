// Why a vertex is suggested: each of its reasons, with the instances whose names it gives.
import { link, loading, panel } from "./answers.js";
import { picture } from "./connect.js";
import { h } from "./dom.js";
import { connecting } from "./server.js";
import { capital } from "./words.js";

export function reasonPage(parameters) {
  const { task, type, id, top, target } = Object.fromEntries(parameters);
  const question = { listed: { task, type, id, top: Number(top) }, target };
  return ["Why it is suggested", h("header.intro", h("h1", "Why it is suggested")), loading("reasons", question, ({ source, target, reasons }) => [
    h("p.lead", link(target), " is suggested for ", link(source), "."),
    h("div.grid.reasons", reasons.map((reason) => panel(capital(reason.because), 6, picture(reason)))),
    h("div.actions", h("a", { href: connecting(source, target) }, "Other ways in which the two are connected")),
  ])];
}
