// The review page. The server holds every decision; this only asks and draws.
"use strict";

const TOKEN = new URLSearchParams(location.search).get("token"), PAGE_OF_CHANNELS = 32, INK = "#1c2430";
const view = { tab: "trials", trial: 0, start: 0, component: 0, under: () => ({}), queue: Promise.resolve(), pending: 0 };
// On the 67 by 67 grid of a component's map.
const HEAD_SHAPES = [{ type: "circle", x0: 0, y0: 0, x1: 66, y1: 66 }, { type: "path", path: "M28,66 L33,72 L38,66" }];
let data = {};

async function ask(name, query = {}, body) {
  const address = `api/${name}?${new URLSearchParams({ ...query, token: TOKEN })}`;
  const response = await fetch(address, body && { method: "POST", body: JSON.stringify(body) });
  if (!response.ok) throw new Error(await response.text());
  return response.json();
}

const about = (name, query) => ask(name, { subject: $("subject").value, ...query });
const clamp = (value, low, high) => Math.max(low, Math.min(high, value));

// Actions run one after another, so that a click always meets what is on the screen.
function act(action) {
  view.pending++;
  document.body.setAttribute("aria-busy", true);
  view.queue = view.queue.then(() => { say(""); return action(); }).catch((error) => say(error.message))
    .then(() => document.body.setAttribute("aria-busy", --view.pending > 0));
}

async function decide(kind, items, action) {
  await ask("decide", {}, { subject: $("subject").value, kind, items, action, reason: $("reason").value });
  await refresh();
}

// A second click takes a decision back; a first goes against the automatic choice.
const toggle = (kind, own) => decide(kind, [own.item], own.decision ? null : own.dropped ? "keep" : "drop");

async function openSubject() {
  Object.assign(view, { trial: 0, start: 0, component: 0, maps: null, opened: false });
  data = {};
  $("views").hidden = true;
  await refresh();
}

async function refresh() {
  data = await about("subject");
  $("undo").disabled = !data.undo;
  $("drop-subject").textContent = data.subject.dropped ? "Restore subject" : "Drop subject";
  $("views").hidden = !data.trial;
  listChoices();
  if (!data.trial) return say("This subject is dropped.");
  if (!view.opened) $("scale").value = +data.scale.toPrecision(2);
  view.opened = true;
  $("units").textContent = data.units;
  fillSelect($("file"), data.files.flatMap((file, i) => (file.continuous ? [[i, file.name]] : [])));
  fillSelect($("plane-channel"), data.channel.map((own, i) => [i, own.name]));
  await draw();
}

function verdictText(own) {
  const automatic = own.automatic && `dropped automatically: ${own.automatic}`;
  const decided = own.decision && `${own.dropped ? "dropped" : "kept"} by decision (${own.decision.reason || "no reason given"})`;
  return [decided, automatic].filter(Boolean).join("; ");
}

function listChoices() {
  const kinds = ["component", "channel", "span", "trial"].filter((kind) => data[kind]?.length);
  $("choices").replaceChildren(...kinds.flatMap((kind) => data[kind].flatMap((own, i) => {
    if (!own.automatic && !own.decision) return [];
    const tab = { trial: "trials", component: "components" }[kind], name = `${kind} ${own.name}`;
    const onclick = (event) => { event.preventDefault(); act(() => { Object.assign(view, { tab, [kind]: i }); return draw(); }); };
    return [element("li", {}, tab ? element("a", { href: "#", onclick }, name) : name, `: ${verdictText(own)}`)];
  })));
  $("counts").textContent = kinds.filter((kind) => kind !== "span")
    .map((kind) => `${data[kind].filter((own) => !own.dropped).length}/${data[kind].length} ${kind}s`).join(", ");
  $("saved").textContent = `Saved in ${view.file}; run snakemake to apply. ${data.has_run === false ? "Automatic choices show after a first run." : ""}`;
}

async function draw() {
  if (!data.trial) return;
  for (const part of document.querySelectorAll("[data-in]")) part.hidden = !part.dataset.in.split(" ").includes(view.tab);
  for (const button of $("tabs").children) button.setAttribute("aria-pressed", button.dataset.tab === view.tab);
  const absent = (view.tab === "continuous" && !$("file").length && "These files hold trials, and no continuous recording.")
    || (view.tab === "components" && !data.component.length && "There are no components. Set `ica` in the config, and run snakemake.");
  $("views").hidden = !!absent;
  if (absent) return say(absent);
  view.trial = clamp(view.trial, 0, data.trial.length - 1);
  Object.assign($("position"), { max: data.trial.length - 1, value: view.trial });
  await { trials: drawTrials, continuous: drawContinuous, summary: drawSummary, components: drawComponent }[view.tab]();
}

// Draw the chosen page of channels.
function showStrips(names, panels, slots) {
  const size = Math.ceil(names.length / Math.ceil(names.length / (PAGE_OF_CHANNELS + 4)));
  const pages = count(Math.ceil(names.length / size)).map((i) => [i * size, `${names[i * size]} to ${names[Math.min(names.length, (i + 1) * size) - 1]}`]);
  fillSelect($("channel-page"), pages);
  $("channel-page").hidden = pages.length < 2;
  const page = (list) => list.slice(+$("channel-page").value, +$("channel-page").value + size);
  for (const panel of panels) for (const layer of panel.layers) layer.rows = page(layer.rows);
  const channels = page(names).map((name) => data.channel.find((own) => own.name === name) ?? { name, item: name });
  view.under = drawStrips($("strips"), channels, panels, +$("scale").value || 1, slots);
}

function trialPanel(index, layers, events) {
  const own = data.trial[index], title = [`${own.name}: ${own.event}`, verdictText(own), own.mended.length && `mended: ${own.mended.join(", ")}`];
  return { index, layers, events, title: title.filter(Boolean).join(" · "), limits: data.times, shaded: own.dropped ? [data.times] : [], mended: own.mended, current: index === view.trial };
}

async function drawTrials() {
  const slots = clamp(Math.round(+$("n-trials").value) || 1, 1, 20), first = view.trial - (view.trial % slots), names = data.channel.map((own) => own.name);
  const { signal, events } = await about("trials", { first, count: slots }), rows = matrix(signal);
  showStrips(names, events.map((own, k) => trialPanel(first + k, [{ rows: rows.slice(k * names.length, (k + 1) * names.length), colour: INK }], own)), slots);
  const current = data.trial[view.trial];
  $("toggle").textContent = `${current.dropped ? "Keep" : "Drop"} trial ${current.name}`;
  if (view.pending > 1) return;  // a held key scrolls on without waiting for planes
  const { freqs, times, power } = await about("plane", { trial: view.trial, channel: $("plane-channel").value });
  const colorbar = { thickness: 12, title: { text: "dB against the typical trial", side: "right" } };
  await plot("plane", [{ type: "heatmap", x: times, y: freqs, z: matrix(power), ...colourScale([[-15, 15]]), colorbar }], frame("Time (s)", "Frequency (Hz)", { margin: { l: 76, r: 0, t: 4, b: 42 } }));
}

async function drawContinuous() {
  const file = data.files[$("file").value], seconds = clamp(+$("seconds").value || 10, 0.1, 120), last = Math.max(0, file.seconds - seconds);
  view.start = clamp(view.start, 0, last);
  Object.assign($("position"), { max: Math.ceil(last), value: view.start });
  const { signal, channels, limits, events } = await about("continuous", { file: $("file").value, start: view.start, seconds });
  const here = (own) => own.dropped && own.file === file.name;
  const shaded = [...data.span.filter(here).map((own) => own.limits), ...data.trial.filter((own) => here(own) && (own.decision || !own.automatic.includes("span"))).map((own) => data.times.map((time) => own.onset + time))];
  showStrips(channels, [{ title: file.name, limits, events, shaded, layers: [{ rows: matrix(signal), colour: INK }] }]);
}

async function drawSummary() {
  const metric = $("metric").value, all = matrix((await about("summary", { metric })).values);
  const label = `${metric}${{ variance: ` (${data.units}²)`, range: ` (${data.units})`, kurtosis: "" }[metric]}`;
  const largest = (values, others) => values.reduce((most, value, i) => (others[i].dropped || !(value > most) ? most : value), 0);
  const z = all.map((row, c) => Array.from(row, (value, t) => (data.channel[c].dropped || data.trial[t].dropped ? null : value)));
  const trials = data.trial.map((own) => +own.name), channels = data.channel.map((own) => literal(own.name));
  const margin = { l: 76, r: 10, t: 10, b: 42 }, trialRange = [trials[0] - 0.5, trials.at(-1) + 0.5];
  const layout = (x, y, extra) => frame(x, y, { margin, dragmode: "select", selections: [], ...extra });
  const byChannel = { type: "category", range: [channels.length - 0.5, -0.5] };
  const image = layout("Trial", "", { dragmode: false }), right = layout(label, ""), below = layout("Trial", label);
  for (const own of [image, right]) Object.assign(own.yaxis, byChannel);
  for (const own of [image, below]) own.xaxis.range = trialRange;
  for (const own of [image, right]) own.margin = { ...margin, t: 76 };
  const colorbar = { orientation: "h", thickness: 8, len: 0.5, y: 1, yanchor: "bottom", title: { text: label, side: "right" } };
  await plot("matrix", [{ type: "heatmap", x: trials, y: channels, z, ...colourScale(z.map((row) => row.filter((value) => value !== null)), false), colorbar }], image,
    { plotly_click: ({ points }) => act(() => { Object.assign(view, { tab: "trials", trial: points[0].pointIndex[1] }); return draw(); }) });
  const points = (kind, x, y) => [{ x, y, mode: "markers", text: data[kind].map((own) => literal(verdictText(own))),
    marker: { size: 7, color: data[kind].map((own) => COLOURS[+own.dropped]), symbol: data[kind].map((own) => (own.dropped ? "x" : "circle")) } }];
  const listeners = (kind) => ({
    plotly_click: (event) => act(() => toggle(kind, data[kind][event.points[0].pointIndex])),
    plotly_selected: (event) => {
      const items = (event?.range ? event.points : []).map((point) => data[kind][point.pointIndex]).filter((own) => !own.dropped).map((own) => own.item);
      if (items.length) act(() => decide(kind, items, "drop"));
    },
  });
  await plot("by-channel", points("channel", all.map((row) => largest(row, data.trial)), channels), right, listeners("channel"));
  await plot("by-trial", points("trial", trials, trials.map((_, t) => largest(all.map((row) => row[t]), data.channel))), below, listeners("trial"));
}

async function drawComponent() {
  if (!view.maps) {
    const { maps } = await about("maps"), rows = matrix(maps), n = maps.shape[1];
    view.maps = data.component.map((_, i) => rows.slice(i * n, (i + 1) * n));
    view.thumbnails = view.maps.map((map) => imageCanvas(map, colourScale(map, true)));
  }
  $("components").replaceChildren(...data.component.map((own, i) => {
    const onclick = () => act(() => { view.component = i; return draw(); });
    const button = element("button", { onclick, className: own.dropped ? "dropped" : "", title: verdictText(own) }, view.thumbnails[i], `${own.dropped ? "× " : ""}${own.name}`, element("br"), own.label);
    button.setAttribute("aria-pressed", i === view.component);
    return button;
  }));
  const own = data.component[view.component], sheet = await about("component", { component: view.component, trial: view.trial });
  view.trial = sheet.trial;
  $("toggle").textContent = `${own.dropped ? "Keep" : "Drop"} ${own.name}`;
  const map = view.maps[view.component], image = matrix(sheet.image), margin = { l: 50, r: 10, t: 24, b: 40 }, bare = { visible: false };
  const title = { text: literal(`${own.name} ${own.label}`), font: { size: 12 } }, { zmax, colorscale } = colourScale(image, true);
  await plot("map", [{ type: "heatmap", z: map, ...colourScale(map, true), showscale: false, hoverinfo: "skip" }], frame("", "", { title, shapes: HEAD_SHAPES, margin: { l: 0, r: 0, t: 24, b: 8 }, xaxis: bare, yaxis: { ...bare, range: [-2, 73], scaleanchor: "x" } }));
  await plot("density", [{ x: sheet.freqs, y: unpack(sheet.density), line: { color: COLOURS[0] } }], frame("Frequency (Hz)", "Power (dB)", { margin }));
  await plot("image", [{ type: "heatmap", x: sheet.times, y0: 1, z: image, zmin: -zmax / 2, zmax: zmax / 2, colorscale, colorbar: { thickness: 10 } }], frame("Time (s)", "Trial", { margin }));
  const layers = [{ rows: matrix(sheet.before), colour: "#aaa" }, { rows: matrix(sheet.after), colour: COLOURS[0] }];
  showStrips(data.channel.map((channel) => channel.name), [trialPanel(view.trial, layers, [])]);
}

function move(direction) {
  if (view.tab === "continuous") view.start += (direction * (+$("seconds").value || 10)) / 2;
  else view.trial += direction;
  return draw();
}

function toggleCurrent() {
  const kind = { trials: "trial", components: "component" }[view.tab];
  return kind && toggle(kind, data[kind][view[kind]]);
}

function rescale(factor) {
  $("scale").value = +($("scale").value * factor).toPrecision(3);
  return draw();
}

function turnPage(direction) {
  $("channel-page").selectedIndex = clamp($("channel-page").selectedIndex + direction, 0, $("channel-page").length - 1);
  return draw();
}

async function undo() {
  await ask("undo", {}, {});
  await refresh();
}

function released(event) {
  if (!view.pressed) return;
  const from = view.under(view.pressed), to = view.under(event), dragged = Math.abs(event.offsetX - view.pressed.offsetX) > 4;
  view.pressed = null;
  if (from.channel && !dragged) return act(() => toggle("channel", data.channel.find((own) => own.name === from.channel.name) ?? from.channel));
  if (!from.panel) return;
  if (view.tab === "trials" && !dragged) return act(() => toggle("trial", data.trial[(view.trial = from.panel.index)]));
  if (view.tab !== "continuous") return;
  const file = data.files[$("file").value].name, limits = [from.time, to.time ?? from.panel.limits[0]].map((time) => +time.toFixed(3)).sort((a, b) => a - b);
  const span = data.span.find((own) => own.file === file && own.limits[0] <= from.time && from.time <= own.limits[1]);
  if (dragged) act(() => decide("span", [[file, ...limits]], "drop"));
  else if (span) act(() => toggle("span", span));
}

const KEYS = {
  ArrowLeft: () => move(-1), ArrowRight: () => move(1), ArrowUp: () => rescale(0.8), ArrowDown: () => rescale(1.25),
  PageUp: () => turnPage(-1), PageDown: () => turnPage(1), " ": toggleCurrent, u: undo,
};
document.addEventListener("keydown", (event) => {
  if (!KEYS[event.key] || event.ctrlKey || event.metaKey || event.altKey || event.target.matches("input:not([type=range]), select")) return;
  event.preventDefault();
  if (!event.repeat || view.pending < 2) act(KEYS[event.key]);
});
// A control that kept the focus would take the next key for itself.
document.addEventListener("click", (event) => event.detail && event.target.closest("button")?.blur());
for (const id of ["file", "n-trials", "seconds", "scale", "channel-page", "plane-channel", "metric"]) $(id).onchange = () => { $(id).blur(); act(draw); };
for (const button of $("tabs").children) button.onclick = () => act(() => { view.tab = button.dataset.tab; return draw(); });
$("subject").onchange = () => { $("subject").blur(); act(openSubject); };
$("position").onchange = () => { view[view.tab === "continuous" ? "start" : "trial"] = +$("position").value; act(draw); };
$("back").onclick = () => act(() => move(-1));
$("forward").onclick = () => act(() => move(1));
$("toggle").onclick = () => act(toggleCurrent);
$("undo").onclick = () => act(undo);
$("drop-subject").onclick = () => act(() => toggle("subject", data.subject));
$("strips").onmousedown = ({ offsetX, offsetY, button }) => { view.pressed = button === 0 && { offsetX, offsetY }; };
$("strips").onmouseup = released;
$("strips").onmousemove = (event) => { $("strips").title = view.under(event).panel?.title ?? ""; };
addEventListener("resize", () => view.pending || act(draw));
act(async () => {
  const { subjects, file } = await ask("study");
  view.file = file;
  fillSelect($("subject"), subjects.map((name) => [name, name]));
  await openSubject();
});
