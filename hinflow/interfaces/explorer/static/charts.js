// Bars by year, the schema, and a vertex among its neighbours.
import { responsive, s } from "./dom.js";
import { hue, linkTo, network } from "./server.js";
import { capital, clip, counted, percent, plain, verb, whole } from "./words.js";

const FEWEST_YEARS = 11;

function roundStep(least) {
  const power = 10 ** Math.floor(Math.log10(least));
  return [1, 2, 5, 10].find((factor) => factor * power >= least) * power;
}

export function yearBars({ bars, shares, noun, title, span }, type) {
  const said = (value) => (shares ? percent(value) : counted(value, noun));
  const last = bars.at(-1)[0];
  const [first, highest] = [Math.min(bars[0][0], last - FEWEST_YEARS + 1), Math.max(...bars.map((bar) => bar[1])) || 1];
  const years = Array.from({ length: last - first + 1 }, (_, n) => first + n);
  const step = Math.max(roundStep(highest / 4), shares ? 0 : 1);
  const ticks = Array.from({ length: Math.ceil(highest / step) + 1 }, (_, n) => n * step);
  return responsive("chart", (width) => {
    const [left, height] = [44, span === 6 ? 150 : 208];
    const slot = (width - left) / years.length;
    const [x, y] = [(year) => left + slot * (year - first), (value) => height - 24 - ((height - 34) * value) / ticks.at(-1)];
    const every = Math.max(roundStep(46 / slot), 1);
    const peak = bars.find((bar) => bar[1] === highest) ?? bars[0];
    const summary = `${title}, ${bars[0][0]} to ${bars.at(-1)[0]}. The most is ${said(peak[1])}, in ${peak[0]}.`;
    return s("svg", { width, height, class: hue(type), role: "img", "aria-label": summary },
      ticks.map((tick) => [
        s("line.rule", { x1: left, x2: width, y1: y(tick), y2: y(tick) }),
        s("text.tick", { x: left - 8, y: y(tick) + 4, "text-anchor": "end" }, shares ? percent(tick) : whole(tick)),
      ]),
      bars.map(([year, value]) =>
        s("rect.column", { x: x(year) + slot * 0.12, width: slot * 0.76, y: y(value), height: y(0) - y(value), rx: 2 }, s("title", `${year}: ${said(value)}`))),
      years.map((year) =>
        year % every === 0 && x(year) + slot / 2 < width - 14 && s("text.tick", { x: x(year) + slot / 2, y: height - 6, "text-anchor": "middle" }, String(year))));
  });
}

const MOST_DRAWN_TYPES = 12;

/** Types on a ring, or around the one that most links touch. `target(type)` gives each its link, if any. */
export function schemaDiagram(target, current = null) {
  const { links } = network.about;
  const types = [...network.about.types].sort((a, b) => b.count - a.count).slice(0, MOST_DRAWN_TYPES);
  const partners = (type) => new Set(type.steps.map((step) => step.to).filter((to) => to !== type.name));
  const hub = types.length > 3 && types.find((type) => partners(type).size >= Math.max(3, types.length - 2));
  const ring = [];
  const visit = (type) => {
    if (!type || type === hub || ring.includes(type)) return;
    ring.push(type);
    partners(type).forEach((name) => visit(types.find((each) => each.name === name)));
  };
  [...types].sort((a, b) => partners(a).size - partners(b).size).forEach(visit);
  return responsive("schema", (width) => {
    const height = types.length > 7 ? 420 : 300;
    const middle = { x: width / 2, y: height / 2 };
    const angles = ring.map((_, n) => Math.PI * (ring.length % 2 ? 1.5 : ring.length > 2 ? 1.25 : 1) + (2 * Math.PI * n) / ring.length);
    const stretched = (wave, room) => angles.map((angle) => (room * wave(angle)) / Math.max(0.5, ...angles.map((each) => Math.abs(wave(each)))));
    const [xs, ys] = [stretched(Math.cos, Math.min(width / 2 - 54, 230)), stretched(Math.sin, ring.length > 1 ? height / 2 - 50 : 0)];
    const places = new Map(ring.map((type, n) => [type.name, { x: middle.x + xs[n], y: middle.y + ys[n] }]));
    if (hub) places.set(hub.name, middle);
    const groups = Map.groupBy(links.filter((each) => places.has(each.from) && places.has(each.to)), (each) => JSON.stringify([each.from, each.to].sort()));
    const edges = [...groups.values()].map((group) => {
      const [from, to] = [places.get(group[0].from), places.get(group[0].to)];
      const label = clip(group.map(verb).join(", "), 30);
      const told = s("title", group.map((each) => `${capital(plain(each.from))} ${verb(each)} ${plain(each.to)}: ${counted(each.count, "link")}`).join("\n"));
      if (from === to) {
        const side = from.y > middle.y + 20 ? 1 : -1;
        const d = `M${from.x - 12} ${from.y + side * 21}c-20 ${side * 30} 44 ${side * 30} 24 0`;
        return s("g", told, s("path.edge", { d }), s("text.tick.halo", { x: from.x + 22, y: from.y + side * 35 + 4 }, label));
      }
      const [x, y] = [(from.x + to.x) / 2, (from.y + to.y) / 2];
      const angle = (Math.atan2(to.y - from.y, to.x - from.x) * 180) / Math.PI;
      return s("g", told, s("path.edge", { d: `M${from.x} ${from.y}L${to.x} ${to.y}` }),
        group.every((each) => each.from === group[0].from) && s("path.edge", { d: "M-4 -4L2 0L-4 4", transform: `translate(${x} ${y}) rotate(${angle})` }),
        s("text.tick.halo", { x, y: y - 9, "text-anchor": "middle" }, label));
    });
    const nodes = types.map((type) => {
      const [{ x, y }, href, name] = [places.get(type.name), target(type), clip(capital(plain(type.name)), 14)];
      const half = Math.max(4 * name.length + 12, 38);
      return s(href ? "a.type" : "g.type.off", { href, class: `${hue(type.name)} ${type.name === current ? "current" : ""}`, transform: `translate(${x} ${y})` },
        s("rect", { x: -half, y: -21, width: 2 * half, height: 42, rx: 12 }),
        s("text", { y: -2, "text-anchor": "middle" }, name),
        s("text.tick", { y: 13, "text-anchor": "middle" }, whole(type.count)));
    });
    return s("svg", { width, height, role: "group", "aria-label": "The network's vertex types and links" }, edges, nodes);
  });
}

/** The vertex in the middle, and to each side its link types with their best-known neighbours. */
export function neighbourhood(vertex, panels) {
  return responsive("neighbourhood", (width) => {
    const [narrow, row, sides] = [width < 720, 21, [[], []]];
    const shown = Math.max(3, Math.min(8, Math.floor((narrow ? 20 : 36) / panels.length)));
    const groups = panels.slice(0, 10).map((panel) => ({ ...panel, leaves: panel.answer.items.slice(0, shown) }));
    const rows = (side) => side.reduce((sum, group) => sum + Math.max(group.leaves.length, 2) + 0.8, 0);
    groups.forEach((group) => sides[!narrow && rows(sides[1]) < rows(sides[0]) ? 1 : 0].push(group));
    const height = Math.max(row * Math.max(...sides.map(rows)) + 8, 110);
    const [cx, cy, reach] = narrow || !sides[1].length ? [narrow ? 18 : width / 5, height / 2, width * 0.42] : [width / 2, height / 2, width * 0.26];
    const curve = (x1, y1, x2, y2) => s("path.branch", { d: `M${x1} ${y1}C${(x1 + x2) / 2} ${y1} ${(x1 + x2) / 2} ${y2} ${x2} ${y2}` });
    const drawn = sides.flatMap((side, left) => {
      const sign = left ? -1 : 1;
      let top = cy - (row * (rows(side) - 0.8)) / 2;
      return side.map(({ step, answer, leaves }) => {
        const [tall, hubX, leafX] = [row * Math.max(leaves.length, 2), cx + sign * reach * 0.55, cx + sign * reach];
        const hubY = top + tall / 2;
        top += tall + 0.8 * row;
        const letters = Math.floor(((left ? leafX : width - leafX) - 14) / 6.8);
        const said = step.forward === !left ? `${clip(verb(step), 18)} →` : `← ${clip(verb(step), 18)}`;
        return s("g", { class: hue(step.to) }, curve(cx, cy, hubX, hubY),
          leaves.map((leaf, n) => {
            const y = hubY + row * (n - (leaves.length - 1) / 2);
            return [curve(hubX, hubY, leafX, y), s("a", { href: linkTo(leaf), tabindex: -1 }, s("title", leaf.name), s("circle", { cx: leafX, cy: y, r: 4.5 }),
              s("text", { x: leafX + sign * 10, y: y + 4, "text-anchor": left ? "end" : "start" }, clip(leaf.name, letters)))];
          }),
          s("text.halo.verb", { x: hubX, y: hubY - 7, "text-anchor": "middle" }, said),
          s("text.tick.halo", { x: hubX, y: hubY + 15, "text-anchor": "middle" }, whole(answer.total)));
      });
    });
    return s("svg", { width, height, "aria-hidden": "true" }, drawn, s("circle.centre", { class: hue(vertex.type), cx, cy, r: 15 }),
      !narrow && s("text.halo.verb", { x: cx, y: cy + 34, "text-anchor": "middle" }, clip(vertex.name, 26)));
  });
}
