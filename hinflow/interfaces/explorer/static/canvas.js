// Draws the map of a field. One scene of dots and labels goes to the screen, to a PNG and to an SVG.
import { h, put, s } from "./dom.js";
import { ask, linkTo, network } from "./server.js";
import { capital, clip, counted, plain } from "./words.js";

const UNITS = 20_000;
const FONT = "Inter, system-ui, sans-serif";
const [OPENS_AT, TITLES_BELOW, MOST_TITLES] = [210, 900, 16];
const SHIFTS = [[0, 0], [0, -0.25], [0, 0.25], [0.3, 0], [-0.3, 0], [0, -0.55], [0, 0.55], [0.4, 0.4], [-0.4, -0.4]];
const dark = matchMedia("(prefers-color-scheme: dark)");
const [probe, mixed] = [new OffscreenCanvas(1, 1).getContext("2d", { willReadFrequently: true }), new Map()];

/** As #rrggbb, which every program that opens an SVG knows. */
function oklch(...parts) {
  const colour = `oklch(${parts.join(" ")})`;
  if (!mixed.has(colour)) {
    probe.fillStyle = colour;
    probe.fillRect(0, 0, 1, 1);
    mixed.set(colour, `#${[...probe.getImageData(0, 0, 1, 1).data.slice(0, 3)].map((n) => n.toString(16).padStart(2, "0")).join("")}`);
  }
  return mixed.get(colour);
}

export const isWithin = (id, cluster) => !cluster || id === cluster || id.startsWith(`${cluster}.`);
export const parentOf = (id) => id.split(".").slice(0, -1).join(".");

/** A cluster's hue follows from its id, so it lasts. The parts of the cluster in focus get hues of their own. */
export function colourOf(id, focus) {
  const depth = focus && id !== focus ? focus.split(".").length : 0;
  const [top, ...parts] = id.slice(1).split(".").map(Number);
  const [own, part = 0] = [top, ...parts].slice(depth);
  return oklch(0.71 + 0.035 * (((2 * part + 2) % 5) - 2), 0.135, (137.5 * (depth ? top + own - 1 : own) + 110 + 7 * (part % 3)) % 360);
}

export const yearColour = (share) => oklch(0.48 + 0.38 * share, 0.14, 295 - 190 * share);

function lines(text, letters) {
  const cut = [...text.matchAll(/ /g)].map((space) => space.index).sort((a, b) => Math.abs(a - text.length / 2) - Math.abs(b - text.length / 2))[0];
  return text.length <= letters || !cut ? [clip(text, 2 * letters)] : [clip(text.slice(0, cut), 2 * letters), clip(text.slice(cut + 1), 2 * letters)];
}

/** `state` has the `focus`, `byYear` and the `view`, and is kept by the page. `onfocus` gets a clicked cluster's id. */
export function fieldCanvas(state, onfocus) {
  const canvas = h("canvas", { tabindex: 0, role: "application", "aria-label": "The map. Arrow keys move it, + and - zoom, 0 shows all, and Enter opens the point in the middle." });
  const [tip, cards, context] = [h("div.tip", { role: "status", hidden: true }), new Map(), canvas.getContext("2d")];
  const element = h("div.plane", canvas, tip, h("div.zoom",
    h("button", { "aria-label": "Zoom in", onclick: () => zoom(1.6) }, "+"), h("button", { "aria-label": "Zoom out", onclick: () => zoom(1 / 1.6) }, "−")));
  let [data, marks, width, height, drawn, pointed, settling, frame, years, whole] = [null, null, 0, 0, null, -1];

  function fitting(cluster) {
    const own = data.clusters.map((each) => isWithin(each.id, cluster));
    const [xs, ys] = [data.x, data.y].map((axis) => Float32Array.from(axis.filter((_, n) => own[data.leaves[n]])).sort());
    // A few strays must not keep a cluster small.
    const spare = cluster ? Math.floor(xs.length / 100) : 0;
    const box = [xs[spare], ys[spare], xs.at(-1 - spare), ys.at(-1 - spare)];
    const room = (size, span) => (size - Math.min(xs.length < 100 ? 130 : 60, size / 8)) / Math.max(span, 200);
    return { x: (box[0] + box[2]) / 2, y: (box[1] + box[3]) / 2, k: Math.min(room(width, box[2] - box[0]), room(height, box[3] - box[1])) };
  }

  const across = (x) => (x - state.view.x) * state.view.k + width / 2;
  const down = (y) => (y - state.view.y) * state.view.k + height / 2;

  function scene(isDark) {
    const [paper, ink, faint] = isDark ? ["#191d23", "#eef1f5", "#343b45"] : ["#ffffff", "#1b232d", "#e1e4e9"];
    const { k } = state.view;
    const colours = data.clusters.map(({ id }) => (isWithin(id, state.focus) ? colourOf(id, state.focus) : faint));
    const ramp = Array.from({ length: 25 }, (_, n) => yearColour(n / 24));
    const shade = (year) => (year ? ramp[Math.round(24 * Math.min(Math.max((year - years[0]) / (years[1] - years[0] || 1), 0), 1))] : faint);
    const spacing = (k * UNITS * 0.6) / Math.sqrt(data.placed);
    const [least, most] = [Math.min(Math.max(0.3 * spacing, 0.55), 1.3 + spacing / 14, 7), Math.max(data.sizes[0], 10)];
    const [dots, seen] = [new Map([[faint, []]]), []];
    for (let n = 0; n < data.x.length; n++) {
      const [x, y] = [across(data.x[n]), down(data.y[n])];
      if (x < -9 || y < -9 || x > width + 9 || y > height + 9) continue;
      const own = colours[data.leaves[n]];
      const colour = own !== faint && state.byYear ? shade(data.years[n]) : own;
      const r = data.counts?.[n] > 1 ? Math.max(0.36 * spacing * Math.sqrt(data.counts[n]), least) : least + Math.min(2.5 + 1.5 * least, 9) * Math.sqrt(data.sizes[n] / most);
      (dots.get(colour) ?? dots.set(colour, []).get(colour)).push(x, y, r);
      if (own !== faint) seen.push(n);
    }
    const rings = marks ? marks.x.flatMap((x, n) => [across(x), down(marks.y[n]), marks.x.length > 200 ? 1.8 : 4]) : [];
    const labels = [];
    const label = (x, y, texts, more) => {
      const [w, tall] = [Math.max(...texts.map(([text, size, weight]) => ((context.font = `${weight} ${size}px ${FONT}`), context.measureText(text).width))), texts.reduce((sum, [, size]) => sum + size + 2, 0)];
      if (x < 0 || y < 0 || x > width || y > height) return true;
      const box = { x: Math.min(Math.max(x, w / 2 + 4), width - w / 2 - 4), y, w, tall, texts, ...more };
      return !labels.some((other) => Math.abs(other.x - box.x) < (other.w + w) / 2 + 4 && Math.abs(other.y - y) < (other.tall + tall) / 2) && labels.push(box);
    };
    if (network.about?.generated) label(width, height - 10, [["Generated data", 11, 400]]);
    const opened = new Set([""]);
    for (const [n, cluster] of data.clusters.entries()) {
      const radius = spacing * Math.sqrt(cluster.size / Math.PI);
      const leadsToFocus = Boolean(state.focus) && isWithin(state.focus, cluster.id);
      if (!opened.has(parentOf(cluster.id)) || !(leadsToFocus || isWithin(cluster.id, state.focus))) continue;
      if (parentOf(data.clusters[n + 1]?.id ?? "") === cluster.id && (leadsToFocus || (radius > OPENS_AT && k > 1.2 * whole.k))) opened.add(cluster.id);
      if (opened.has(cluster.id)) continue;
      const size = Math.round(Math.min(8.5 + radius / 13, 16));
      const first = lines(cluster.name.slice(0, cluster.phrases[0].length), Math.max((3.3 * radius) / size, 11)).map((text) => [text, size, 650]);
      const further = (count) => cluster.phrases.slice(1, count).map((text) => [clip(text, 30), size - 2, 400]);
      const [x, y] = [across(cluster.x * UNITS), down(cluster.y * UNITS)];
      [radius > 85 ? 3 : radius > 62 ? 2 : 1, 1].some((count) => SHIFTS.some(([dx, dy]) => label(x + dx * radius, y + dy * radius, [...first, ...further(count)], { cluster: cluster.id })));
    }
    const titled = seen.length < TITLES_BELOW && (k > 1.2 * whole.k || seen.length < 40) ? seen.slice(0, MOST_TITLES).map((n) => [n, cards.get(data.vertices[n])]) : [];
    for (const [n, card] of titled) if (card) label(across(data.x[n]), down(data.y[n]) + 8 + 3 * least, [[clip(card.name, 38), 10.5, 400]]);
    return { paper, ink, dots, rings, labels, wanted: titled.filter(([, card]) => !card).map(([n]) => n) };
  }

  function* texts(labels) {
    for (const { x, y, tall, texts: own } of labels) {
      let top = y - tall / 2;
      for (const [text, size, weight] of own) yield { text, size, weight, x, y: (top += size + 2) - 4 };
    }
  }

  function paint(target, { paper, ink, dots, rings, labels }, scale) {
    [target.width, target.height] = [width * scale, height * scale];
    const pen = target.getContext("2d");
    pen.scale(scale, scale);
    pen.fillStyle = paper;
    pen.fillRect(0, 0, width, height);
    for (const [colour, own] of [...dots, [ink, rings]]) {
      [pen.fillStyle, pen.globalAlpha] = [colour, own === rings ? 1 : marks ? 0.4 : 0.88];
      for (let n = 0; n < own.length; n += 3) {
        const [x, y, r] = [own[n], own[n + 1], own[n + 2]];
        // Squares cost far less, and nobody sees the corners of so small a one.
        if (r * scale < 1.6) pen.fillRect(x - 0.9 * r, y - 0.9 * r, 1.8 * r, 1.8 * r);
        else pen.beginPath(), pen.arc(x, y, r, 0, 2 * Math.PI), pen.fill();
      }
    }
    Object.assign(pen, { fillStyle: ink, strokeStyle: `${paper}d8`, lineWidth: 3.5, lineJoin: "round", textAlign: "center" });
    for (const { text, size, weight, x, y } of texts(labels)) {
      pen.font = `${weight} ${size}px ${FONT}`;
      pen.strokeText(text, x, y);
      pen.fillText(text, x, y);
    }
    return target;
  }

  function draw() {
    if (!data || !width) return;
    whole ??= fitting(null);
    state.view ??= fitting(state.focus);
    const shown = scene(dark.matches);
    drawn = { ...shown, view: state.view, picture: paint(drawn?.picture ?? h("canvas"), shown, devicePixelRatio) };
    show();
    if (shown.wanted.length) describe(shown.wanted).then(draw, () => {});
  }

  /** While the view moves, the last picture is only shifted and stretched. */
  function show() {
    const [{ picture, view, paper }, ratio] = [drawn, state.view.k / drawn.view.k];
    [canvas.width, canvas.height] = [picture.width, picture.height];
    context.scale(devicePixelRatio, devicePixelRatio);
    context.fillStyle = paper;
    context.fillRect(0, 0, width, height);
    context.drawImage(picture, across(view.x) - (ratio * width) / 2, down(view.y) - (ratio * height) / 2, ratio * width, ratio * height);
    if (pointed < 0) return;
    Object.assign(context, { strokeStyle: drawn.ink, lineWidth: 1.5 });
    context.beginPath(), context.arc(across(data.x[pointed]), down(data.y[pointed]), 6, 0, 2 * Math.PI), context.stroke();
  }

  function move(view, then = () => {}) {
    if (!drawn) return;
    state.view = { ...view, x: Math.min(Math.max(view.x, 0), UNITS), y: Math.min(Math.max(view.y, 0), UNITS) };
    [pointed, tip.hidden] = [-1, true];
    cancelAnimationFrame(frame), clearTimeout(settling);
    [frame, settling] = [requestAnimationFrame(show), setTimeout(() => (draw(), then()), 90)];
  }

  function zoom(factor, x = width / 2, y = height / 2, then = undefined) {
    if (!drawn) return;
    const { view } = state;
    const k = Math.min(Math.max(view.k * factor, whole.k), 400 * whole.k);
    move(k === whole.k ? whole : { k, x: view.x + (x - width / 2) * (1 / view.k - 1 / k), y: view.y + (y - height / 2) * (1 / view.k - 1 / k) }, then);
  }

  async function describe(points) {
    const vertices = points.map((n) => data.vertices[n]).filter((vertex) => !cards.has(vertex));
    if (vertices.length) (await ask("spots", { type: data.type, vertices })).forEach((card, n) => cards.set(vertices[n], card));
    return cards.get(data.vertices[points[0]]);
  }

  function nearest(x, y, reach) {
    let [best, least] = [-1, reach ** 2];
    for (let n = 0; n < data.x.length; n++) {
      const square = (across(data.x[n]) - x) ** 2 + (down(data.y[n]) - y) ** 2;
      if (square < least) [best, least] = [n, square];
    }
    return best;
  }

  function point(n) {
    if (n === pointed) return;
    [pointed, tip.hidden] = [n, true];
    show();
    if (n >= 0) setTimeout(async () => {
      const card = n === pointed && (await describe([n]).catch(() => null));
      if (!card || n !== pointed) return;
      const others = (data.counts?.[n] ?? 1) - 1;
      put(tip, h("b", clip(card.name, 160)), h("small", card.caption), h("small", capital(data.clusters[data.leaves[n]].name)), others > 0 && h("small", `and ${counted(others, plain(data.type))} beside it`)).hidden = false;
      const [x, y] = [across(data.x[n]), down(data.y[n])];
      tip.style.translate = `${Math.max(Math.min(x + 12, width - tip.offsetWidth), 0)}px ${y > height / 2 ? y - 12 - tip.offsetHeight : y + 12}px`;
    }, 60);
  }

  const open = async (n) => n >= 0 && (location.hash = linkTo(await describe([n])));
  const labelAt = ({ offsetX, offsetY }) => drawn.labels.find((each) => each.cluster && each.cluster !== state.focus && Math.abs(each.x - offsetX) < each.w / 2 && Math.abs(each.y - offsetY) < each.tall / 2);
  const listen = (name, work) => canvas.addEventListener(name, (event) => drawn && work(event), { passive: false });
  let drag = null;
  listen("pointerdown", (event) => ((drag = { x: event.clientX, y: event.clientY, view: state.view }), canvas.setPointerCapture(event.pointerId)));
  listen("pointermove", (event) => {
    const [dx, dy] = drag ? [event.clientX - drag.x, event.clientY - drag.y] : [0, 0];
    if (drag && (drag.moved ||= Math.hypot(dx, dy) > 4)) return move({ k: drag.view.k, x: drag.view.x - dx / drag.view.k, y: drag.view.y - dy / drag.view.k });
    point(labelAt(event) ? -1 : nearest(event.offsetX, event.offsetY, 10));
    canvas.style.cursor = labelAt(event) ? "zoom-in" : pointed < 0 ? "grab" : "pointer";
  });
  listen("pointerup", (event) => {
    if (drag && !drag.moved && !event.button) labelAt(event) ? onfocus(labelAt(event).cluster) : open(nearest(event.offsetX, event.offsetY, 10));
    drag = null;
  });
  listen("pointercancel", () => (drag = null));
  for (const name of ["pointerleave", "blur"]) listen(name, () => point(-1));
  listen("wheel", (event) => {
    // With the whole map in sight, the wheel goes on to scroll the page.
    if (event.deltaY > 0 && state.view.k <= whole.k) return;
    event.preventDefault();
    zoom(Math.exp(-Math.min(Math.max(event.deltaY, -120), 120) / 400), event.offsetX, event.offsetY);
  });
  listen("keydown", (event) => {
    const { view } = state;
    const middle = () => nearest(width / 2, height / 2, width);
    const then = () => point(middle());
    const step = (x, y) => () => move({ ...view, x: view.x + ((event.shiftKey ? 8 : 60) * x) / view.k, y: view.y + ((event.shiftKey ? 8 : 60) * y) / view.k }, then);
    const scale = (factor) => () => zoom(factor, undefined, undefined, then);
    const work = { ArrowLeft: step(-1, 0), ArrowRight: step(1, 0), ArrowUp: step(0, -1), ArrowDown: step(0, 1), "+": scale(1.6), "=": scale(1.6), "-": scale(1 / 1.6), 0: () => move(whole), Enter: () => open(middle()) }[event.key];
    if (work && !event.ctrlKey && !event.metaKey && !event.altKey) event.preventDefault(), work();
  });
  new ResizeObserver(() => {
    if (!element.clientWidth) return;
    if (width || state.width !== element.clientWidth) state.view = null;
    [width, height, whole, state.width] = [element.clientWidth, element.clientHeight, null, element.clientWidth];
    draw();
  }).observe(element);
  dark.onchange = draw;

  function svg() {
    const { paper, ink, dots, rings, labels } = scene(false);
    const circles = (own) => Array.from({ length: own.length / 3 }, (_, n) => `M${(own[3 * n] - own[3 * n + 2]).toFixed(1)} ${own[3 * n + 1].toFixed(1)}${[1, -1].map((way) => `a1 1 0 0 0 ${(2 * way * own[3 * n + 2]).toFixed(1)} 0`).join("")}`).join("");
    // XML holds no control characters.
    const words = () => [...texts(labels)].map(({ text, size, weight, x, y }) => s("text", { x: x.toFixed(1), y: y.toFixed(1), "font-size": size, "font-weight": weight }, text.replace(/\p{Cc}/gu, " ")));
    const picture = s("svg", { width, height, viewBox: `0 0 ${width} ${height}`, "font-family": FONT, "text-anchor": "middle" },
      s("rect", { width, height, fill: paper }), [...dots, [ink, rings]].map(([fill, own]) => own.length > 0 && s("path", { d: circles(own), fill, "fill-opacity": own === rings ? 1 : marks ? 0.4 : 0.88 })));
    for (const style of [{ fill: paper, stroke: paper, "stroke-width": 3.5, "stroke-linejoin": "round", opacity: 0.85 }, { fill: ink }]) picture.append(s("g", style, words()));
    return new Blob([new XMLSerializer().serializeToString(picture)], { type: "image/svg+xml" });
  }

  return {
    element,
    draw,
    svg,
    png: () => new Promise((done) => paint(h("canvas"), scene(false), 3).toBlob(done)),
    mark: (found) => ((marks = found), draw()),
    /** Gives the years between which the colours run. A few very old papers do not stretch them. */
    setData(given) {
      const dated = Int32Array.from((given.years ?? []).filter(Boolean)).sort();
      [data, pointed, years] = [given, -1, dated.length ? [dated[Math.floor(dated.length / 100)], dated.at(-1 - Math.floor(dated.length / 1000))] : null];
      draw();
      return years;
    },
  };
}
