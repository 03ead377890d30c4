// Shows the page that the address names, and follows the published snapshot.
import { refusal } from "./answers.js";
import { askPage } from "./ask.js";
import { connectPage } from "./connect.js";
import { h, put, toast } from "./dom.js";
import { draftPage } from "./draft.js";
import { expertsPage } from "./experts.js";
import { fieldPage, missedPage } from "./field.js";
import { framed, tellAirflow } from "./frame.js";
import { homePage, searchField, searchPage } from "./home.js";
import { keptFor, saveMemory } from "./memory.js";
import { queryPage } from "./query.js";
import { reasonPage } from "./reason.js";
import { get, network, page } from "./server.js";
import { vertexPage } from "./vertex.js";

const LOOK_EVERY_MS = 15_000;
const PAGES = new Map([["", homePage], ["field", fieldPage], ["missed", missedPage], ["search", searchPage], ["connect", connectPage], ["reason", reasonPage], ["draft", draftPage], ["experts", expertsPage], ["ask", askPage], ["query", queryPage]]);

const main = document.querySelector("main");
const scrollers = () => [document.documentElement, ...main.querySelectorAll(".scroll, .beside .items")];
let [shownPage, shownEntry] = [null, null];

/** Each page gives its title, and then its content. */
function pageAt(name, rest, parameters) {
  if (name === "vertex" && rest.length > 1) return vertexPage(decodeURIComponent(rest[0]), decodeURIComponent(rest.slice(1).join("/")));
  if (PAGES.has(name)) return PAGES.get(name)(parameters);
  return ["Not found", h("div.notice", h("h1", "There is no such page"), h("a.button", { href: "#/" }, "To the start"))];
}

async function show() {
  leave();
  page.visit.abort();
  const { signal } = (page.visit = new AbortController());
  const [, place, query] = location.hash.match(/^#?\/?([^?]*)\??(.*)$/s);
  const [name, ...rest] = place.split("/");
  if (!history.state) history.replaceState(`entry ${Math.random()}`, "");
  const entry = keptFor("entries", history.state);
  tellAirflow();
  let parts;
  main.setAttribute("aria-busy", "true");
  try {
    network.about ??= describe(await get("about", {}, signal));
    parts = await pageAt(name, rest, new URLSearchParams(query));
  } catch (error) {
    if (signal.aborted) return;
    if (!network.about) describe(null);
    const title = error.status === 404 && !network.about ? "Nothing to explore" : "This page cannot be shown";
    parts = [title, h("div.notice", h("h1", title), refusal(error, show))];
  }
  if (signal.aborted) return;
  const [title, ...content] = parts;
  const stays = place === shownPage;
  const [menu, field] = ["select", "input, textarea"].map((kind) => [...main.querySelectorAll(kind)].indexOf(document.activeElement));
  const searching = entry === shownEntry && document.activeElement.closest("#search");
  document.title = `${title} · hinflow`;
  document.body.classList.toggle("at-home", name === "");
  put(main, content).removeAttribute("aria-busy");
  for (const link of document.querySelectorAll("#bar nav a")) link.ariaCurrent = name && link.hash === `#/${name}` ? "page" : null;
  if (!stays) scrollTo(0, 0);
  if (entry.scrolled) returnTo(entry.scrolled, signal);
  const held = (stays && main.querySelectorAll("select")[menu]) || (entry === shownEntry && main.querySelectorAll("input, textarea")[field]);
  if (!searching) (held || main.querySelector(".hero input, [data-focus]") || main).focus({ preventScroll: true });
  [shownPage, shownEntry] = [place, entry];
}

function leave() {
  if (shownEntry && !main.ariaBusy) shownEntry.scrolled = scrollers().map((each) => each.scrollTop);
}

/** The page grows as its answers arrive, so it is scrolled back each time, until the user takes over. */
function returnTo(scrolled, signal) {
  const scroll = () => scrollers().forEach((each, at) => (each.scrollTop = scrolled[at] ?? 0));
  const growing = new ResizeObserver(scroll);
  growing.observe(main);
  signal.addEventListener("abort", () => growing.disconnect());
  for (const name of ["wheel", "pointerdown", "keydown"]) addEventListener(name, () => growing.disconnect(), { signal });
}

/** Fills the bar and the foot of the page, or with no `about` empties them. */
function describe(about) {
  const [search, pages, foot] = ["#search", "#bar nav", "#snapshot"].map((selector) => document.querySelector(selector));
  if (!about) return [search, pages, foot].forEach((each) => put(each));
  const made = new Date(about.created).toLocaleString("en-GB", { dateStyle: "medium", timeStyle: "short" });
  const short = about.name.split("/").filter(Boolean).slice(-2).join("/");
  if (!search.firstChild) put(search, searchField("Search  ( / )"));
  put(pages,
    h("a", { href: "#/field" }, "Field"), h("a", { href: "#/connect" }, "Connect"), about.drafts && h("a", { href: "#/draft" }, "Draft"), about.drafts && h("a", { href: "#/experts" }, "Experts"), h("a", { href: "#/ask" }, "Ask"),
    about.reports && h("a", framed ? { href: `${about.airflow}/plugin/hinflow`, target: "_top" } : { href: about.reports }, "Reports"),
    about.generated && h("span.tag.t3", { title: "Made up by hinflow's generator. It says nothing about the world." }, "generated data"));
  put(foot, about.published ? ["Snapshot ", h("code", about.name), `, made ${made}`] : ["Network ", h("code", { title: about.name }, short), `, read ${made}`]);
  return about;
}

network.onchange = async () => {
  network.about = null;
  await show();
  if (network.about) toast(`The data has changed. This is snapshot ${network.about.name}.`);
};

function look() {
  if (!document.hidden) get("about").then(() => network.about || main.ariaBusy || show(), () => {});
}

history.scrollRestoration = "manual";
setInterval(look, LOOK_EVERY_MS);
document.addEventListener("visibilitychange", () => (document.hidden ? saveMemory() : look()));
addEventListener("pagehide", () => (leave(), saveMemory()));
addEventListener("hashchange", show);
addEventListener("keydown", (event) => {
  if (event.key !== "/" || event.target.closest("input, textarea, select")) return;
  event.preventDefault();
  document.querySelector(".at-home .hero input, body:not(.at-home) #search input")?.focus();
});
document.getElementById("skip").addEventListener("click", () => main.focus());
show();
