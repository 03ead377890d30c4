// The map of a vertex's peers. The server places them; here they are moved apart until their labels fit.
import { items } from "./answers.js";
import { h, responsive, s } from "./dom.js";
import { hue, linkTo, typeNamed } from "./server.js";
import { clip } from "./words.js";

export function peerMap(answer, listed) {
  const { centre, places, near, linked } = answer.map;
  const vertices = [centre, ...answer.items];
  const years = vertices.map((each) => each.year).filter((year) => year !== null);
  const [oldest, newest, largest] = [Math.min(...years), Math.max(...years), Math.max(10, ...vertices.map((each) => each.size))];
  const [least, most] = [answer.items.at(-1).score, answer.items[0].score];
  const list = items(answer, { listed });
  const drawing = responsive("drawing", (width) => {
    const [narrow, height] = [width < 560, Math.min(Math.max(width * 0.66, 400), 520, 200 + 30 * vertices.length)];
    const nodes = vertices.map((vertex, n) => {
      const r = (narrow ? 5 : 7) + (narrow ? 12 : 19) * Math.sqrt(vertex.size / largest);
      const lines = narrow && n > 6 && vertex.name.length > 8 ? [] : wrapped(vertex.name, narrow ? 15 : 19);
      const w = Math.max(2 * r, ...lines.map((line) => 5.6 * line.length + 1.6 * line.replace(/[^A-Z]/g, "").length)) + 8;
      const [x, y] = [(0.08 + 0.84 * places[n][0]) * width, (0.08 + 0.84 * places[n][1]) * height];
      return { vertex, r, lines, w, h: 2 * r + 12 * lines.length + 9, x, y };
    });
    separate(nodes, width, height);
    for (const node of nodes) node.y += node.r + 4 - node.h / 2;
    const edge = (kind) => ([a, b]) => s(`line.${kind}`, { x1: nodes[a].x, y1: nodes[a].y, x2: nodes[b].x, y2: nodes[b].y, "data-ends": `${a} ${b}` });
    const marks = nodes.map(({ vertex, r, lines, x, y }, n) => {
      const age = vertex.year === null ? null : `${newest > oldest ? (100 * (vertex.year - oldest)) / (newest - oldest) : 100}%`;
      const colour = age ? "dated" : years.length ? "undated" : hue(vertex.type);
      return s("a.peer", { href: linkTo(vertex), tabindex: -1, class: `${colour} ${n ? "" : "own"}`, style: { "--age": age ?? "", "--alike": `${35 + (65 * (vertex.score - least)) / (most - least || 1)}%` }, "data-ends": n, onmouseenter: () => light(n, true), onmouseleave: () => light(null) },
        s("title", `${vertex.name}\n${vertex.caption}`),
        !n && s("circle.ring", { cx: x, cy: y, r: r + 3.5 }), s("circle", { cx: x, cy: y, r }),
        lines.map((line, at) => s("text.halo", { x, y: y + r + 14 + 12 * at, "text-anchor": "middle" }, line)));
    });
    // The more links there are, the fainter each is, until the pointer picks some out.
    const style = { "--strength": Math.min(0.4, 1.6 / Math.sqrt(linked.length || 1)) };
    return s("svg", { width, height, style, role: "img", "aria-label": "A map of the list beside it" }, near.map(edge("near")), linked.map(edge("linked")), marks);
  });

  function light(n, scroll) {
    const beside = new Set([n, ...[...near, ...linked].filter((pair) => pair.includes(n)).flat()].map(String));
    drawing.classList.toggle("lit", n !== null);
    for (const mark of drawing.querySelectorAll("[data-ends]")) {
      const ends = mark.dataset.ends.split(" ");
      mark.classList.toggle("on", ends.length > 1 ? ends.includes(String(n)) : beside.has(ends[0]));
    }
    [...list.children].forEach((item, at) => item.classList.toggle("on", at + 1 === n));
    if (scroll && n) list.scrollTo({ top: list.children[n - 1].offsetTop - 120 });
  }

  [...list.children].forEach((item, at) => {
    for (const name of ["mouseenter", "focusin"]) item.addEventListener(name, () => light(at + 1));
    for (const name of ["mouseleave", "focusout"]) item.addEventListener(name, () => light(null));
  });
  const legend = h("p.legend",
    years.length ? h("span", oldest, h("i.ramp"), newest) : h("span", "less", h("i.ramp.alike", { class: hue(centre.type) }), "more alike"),
    h("span", h("i.dot.small"), h("i.dot"), typeNamed(centre.type).size),
    linked.length > 0 && h("span", h("i.stroke"), typeNamed(centre.type).size === "citations" ? "one cites the other" : "linked"),
    h("span", h("i.stroke.dashed"), "nearest neighbours"));
  return h("div.map", h("div", drawing, legend), h("div.beside", list));
}

function wrapped(name, letters) {
  const text = name.replace(/\.$/, "");
  const cut = text.lastIndexOf(" ", letters);
  return text.length <= letters || cut < 1 ? [clip(text, letters)] : [text.slice(0, cut), clip(text.slice(cut + 1), letters)];
}

/** Pushes overlapping boxes apart along the axis on which they overlap less, within the frame. */
function separate(nodes, width, height) {
  for (let [round, moved] = [0, true]; moved && round < 600; round++) {
    moved = false;
    for (const [n, a] of nodes.entries()) {
      for (const b of nodes.slice(n + 1)) {
        const [across, down] = [(a.w + b.w) / 2 - Math.abs(a.x - b.x), (a.h + b.h) / 2 - Math.abs(a.y - b.y)];
        if (across <= 0 || down <= 0) continue;
        const [axis, overlap] = across / (a.w + b.w) < down / (a.h + b.h) === (round % 40 !== 20) ? ["x", across] : ["y", down];
        const push = (a[axis] < b[axis] ? 1 : -1) * (overlap / 2 + 0.5);
        [a[axis], b[axis], moved] = [a[axis] - push, b[axis] + push, true];
      }
    }
    for (const node of nodes) {
      node.x = Math.min(Math.max(node.x, node.w / 2), width - node.w / 2);
      node.y = Math.min(Math.max(node.y, node.h / 2), height - node.h / 2);
    }
  }
}
