// The explorer. Its data are cubes (series, row, y, x), written by report/pages/explorer.py.
"use strict";

const MAX_CURVES = 16, FRAMES = 80, FRAME_MS = 90, FRONT = 0.08;  // on the scalp map, from where blinks are large
// A white ring that hides the stepped edge of a scalp map's grid.
const RIM = Object.fromEntries([["x", Math.cos], ["y", Math.sin]].map(([name, along]) => (
  [name, count(146).map((i) => (i < 73 ? 0.49 : 0.53) * along(((i < 73 ? i : 145 - i) * Math.PI) / 36))])));
const arrived = new Map(), waiting = new Map();
// `wanted` has what was last chosen on each dimension, which a test with a shorter axis does not change.
const state = { rows: [], x: [0, 0], y: [0, 0], wanted: {}, timer: null, turn: 0, drags: 0 };

// A page opened from disk may load scripts, but may not fetch files.
function receive(name, content) {
  waiting.get(name)(content);
}

function load(folder, name) {
  if (!arrived.has(name)) {
    arrived.set(name, new Promise((resolve, reject) => {
      waiting.set(name, resolve);
      const onerror = () => reject(new Error(`${folder}/${name}.js is missing. Unpack the whole report folder.`));
      document.head.append(element("script", { src: `${folder}/${name}.js`, onerror }));
    }));
  }
  return arrived.get(name);
}

const viewName = (entry) => (entry.space === "channels" ? entry.design : `${entry.design} (${entry.space})`);
const isNumeric = (axis) => typeof axis.labels[0] === "number";
const between = ([first, last]) => count(last - first + 1).map((i) => first + i);
const tickedSeries = () => [...$("cells").querySelectorAll("input:checked")].map((box) => state.means.series[box.value]);

function nearest(axis, value) {
  if (!isNumeric(axis)) return Math.max(0, Math.min(axis.labels.length - 1, Math.round(value)));
  return axis.labels.reduce((best, label, i) => (Math.abs(label - value) < Math.abs(axis.labels[best] - value) ? i : best), 0);
}

// The mean of a cube (row, y, x) over some rows, ys and xs, without NaN.
function meanOf(values, rows, ys, xs, nX = state.axes.x.labels.length) {
  const nY = state.axes.y.labels.length;
  let sum = 0, n = 0;
  for (const row of rows) for (const y of ys) for (const x of xs) {
    const value = values[(row * nY + y) * nX + x];
    if (!Number.isNaN(value)) { sum += value; n++; }
  }
  return sum / n;
}

// The weighted sum of some series of a cube; terms are [series, weight].
function combine(packed, terms) {
  const all = unpack(packed), size = all.length / packed.shape[0], sum = new Float32Array(size);
  for (const [series, weight] of terms) for (let i = 0; i < size; i++) sum[i] += weight * all[series * size + i];
  return sum;
}

async function chooseDesign() {
  const entries = state.catalogue.filter((entry) => viewName(entry) === $("design").value);
  fillSelect($("measure"), entries.map((entry) => [entry.measure, entry.measure]));
  await chooseMeasure();
}

async function chooseMeasure() {
  const entry = state.catalogue.find((own) => viewName(own) === $("design").value && own.measure === $("measure").value);
  const turn = ++state.turn, means = entry.means && (await load("explorer", entry.means));
  if (turn !== state.turn) return;
  document.querySelector(".panels").hidden = $("cells").hidden = !means;
  Object.assign(state, { entry, means });
  if (!means) return say(entry.empty ? "No subject has a value of this." : "This did not fit into the report. Raise report.explorer_megabytes.");
  $("cells").replaceChildren("Cells", ...means.series.map((series, i) => {
    const box = element("input", { type: "checkbox", value: i, checked: i < 8 });
    const sign = element("select", { className: "sign", ariaLabel: `The sign of ${series.name}` }, new Option("+", 1), new Option("−", -1));
    return element("span", {}, sign, element("label", {}, box, ` ${series.name} (n = ${series.members.length})`));
  }));
  state.hasSigns = false;
  const factors = Object.keys(means.series[0].levels);
  const tested = state.effects.filter((own) => viewName(own) === viewName(entry) && own.measure === entry.measure);
  fillSelect($("effect"), [
    ["cells", "each cell"],
    ...(means.series.length > 1 ? [["difference", "contrast of cells"]] : []),
    ...(factors.length > 1 ? factors.map((name) => [`factor ${name}`, `means by ${name}`]) : []),
    ...tested.map((own) => [own.data, `test ${own.name}`]),
  ]);
  await chooseEffect();
}

const signOf = (series) => $("cells").querySelectorAll(".sign")[state.means.series.indexOf(series)];

// Until a sign is chosen, the first level of a factor in which the ticked cells differ stands against its others.
function showSigns(isShown) {
  const ticked = tickedSeries(), first = ticked[0]?.levels ?? {};
  const factor = Object.keys(first).findLast((name) => ticked.some((series) => series.levels[name] !== first[name]));
  for (const series of state.means.series) {
    signOf(series).hidden = !isShown || !ticked.includes(series);
    if (!state.hasSigns) signOf(series).value = series.levels[factor] === first[factor] ? 1 : -1;
  }
  $("swap").hidden = !isShown;
}

function swapSigns() {
  for (const sign of state.means.series.map(signOf)) sign.value = -sign.value;
  state.hasSigns = true;
  return chooseEffect();
}

// What is drawn: each item is the mean of the series in `plus`, less that of those in `minus`.
function itemsOfCells(choice) {
  const ticked = tickedSeries();
  if (choice === "difference") {
    const [plus, minus] = ["1", "-1"].map((sign) => ticked.filter((series) => signOf(series).value === sign));
    const side = (list) => (list.length > 1 ? `mean of (${list.map((series) => series.name).join(", ")})` : list[0].name);
    return plus.length && minus.length ? [{ name: `${side(plus)} − ${side(minus)}`, plus, minus }] : [];
  }
  if (choice === "cells") return ticked.map((series) => ({ name: series.name, plus: [series], minus: [] }));
  const factor = choice.slice("factor ".length);
  return [...new Set(ticked.map((series) => series.levels[factor]))].map((name) => (
    { name, plus: ticked.filter((series) => series.levels[factor] === name), minus: [] }));
}

function termsOf(plus, minus, place) {
  return [...plus.map((series) => [place(series), 1 / plus.length]), ...minus.map((series) => [place(series), -1 / minus.length])];
}

async function chooseEffect() {
  if (!state.means) return;
  const turn = ++state.turn, test = state.effects.find((own) => own.data === $("effect").value);
  const data = test ? await load("assets", test.data) : state.means;
  const head = await load(test ? "assets" : "explorer", data.head);
  const overlaid = $("overlay").checked && !test;
  const subjects = overlaid && state.entry.subjects ? await load("explorer", state.entry.subjects) : null;
  if (turn !== state.turn) return;
  const isContrast = $("effect").value === "difference";
  showSigns(isContrast);
  const items = test
    ? [{ name: test.name, values: unpack(data.cube), significant: unpack(data.significant) }]
    : itemsOfCells($("effect").value).slice(0, MAX_CURVES).map((item) => (
      { ...item, values: combine(data.cube, termsOf(item.plus, item.minus, (series) => data.series.indexOf(series))) }));
  const notes = [];
  if (!items.length) notes.push(isContrast ? "Tick at least two cells, and give some + and some −." : "Tick a cell.");
  if (items.length === MAX_CURVES) notes.push(`At most ${MAX_CURVES} cells are drawn at once.`);
  if (overlaid && !subjects) notes.push("Single subjects of this measure did not fit into the report. Raise report.explorer_megabytes.");
  if (test) notes.push(`Black marks p ≤ ${test.alpha} (correction: ${test.correction}); on the map, anywhere in the window. They describe an effect, and do not establish its limits.`);
  if (!head.weights && data.axes.row.dim === "channel") notes.push("There is no scalp map, as these have no positions on the scalp.");
  say(notes.join(" "));
  keepSelection(data.axes, items, head);
  const centred = test ? ["t", "z"].includes(test.label) : isContrast || (state.entry.has_null ? undefined : false);
  Object.assign(state, { head, subjects, items, centred, label: test ? test.label : isContrast ? state.entry.difference : state.entry.label });
  fillSelect($("shown"), items.map((item, i) => [i, item.name]));
  $("overlay").disabled = !!test;
  $("cells").hidden = !!test;
  document.querySelector(".panels").hidden = !items.length;
  if (items.length) await drawAll();
}

// The places (row, y, x) of the largest value after the event, away from the eyes.
function peakOf(axes, values, head) {
  const [nY, nX] = [axes.y.labels.length, axes.x.labels.length], early = (x) => axes.x.dim === "time" && axes.x.labels[x] < 0;
  const behind = new Set((head.rows ?? []).filter((_, e) => head.points[e][1] < FRONT));
  let peak = { row: 0, y: 0, x: 0 }, largest = -1;
  values.forEach((value, i) => {
    const row = Math.floor(i / nX / nY);
    if (Math.abs(value) > largest && !early(i % nX) && (!behind.size || behind.has(row))) [peak, largest] = [{ row, y: Math.floor(i / nX) % nY, x: i % nX }, Math.abs(value)];
  });
  return peak;
}

function remember(...roles) {
  for (const role of roles) state.wanted[state.axes[role].dim] = (role === "row" ? state.rows : state[role]).map((i) => state.axes[role].labels[i]);
}

// Carry the chosen channels and limits over to new axes; else start at the largest value.
function keepSelection(axes, items, head) {
  const peak = peakOf(axes, items[0]?.values ?? [], head), places = (role) => (state.wanted[axes[role].dim] ?? []).map((label) => (
    isNumeric(axes[role]) && role !== "row" ? nearest(axes[role], label) : axes[role].labels.indexOf(label)));
  state.rows = places("row").filter((row) => row >= 0);
  if (!state.rows.length) state.rows = [peak.row];
  for (const role of ["x", "y"]) {
    const reach = isNumeric(axes[role]) ? Math.ceil(axes[role].labels.length / 40) : 0, kept = places(role);
    state[role] = kept.length === 2 && !kept.includes(-1) ? kept.sort((a, b) => a - b) : [Math.max(0, peak[role] - reach), Math.min(axes[role].labels.length - 1, peak[role] + reach)];
    $(`${role}-limits`).hidden = !isNumeric(axes[role]);
    $(`${role}-title`).textContent = axes[role].title;
  }
  state.axes = axes;
  if (items.length) remember(...["row", "y", "x"].filter((role) => !state.wanted[axes[role].dim]));
  fillSelect($("row"), axes.row.labels.map((name, i) => [i, name]));
  $("row-title").textContent = axes.row.title;
  $("row").parentElement.hidden = !axes.row.dim;
}

const shownItem = () => state.items[$("shown").value];
const rowNames = () => state.rows.map((row) => state.axes.row.labels[row]);
const spanText = (role) => [...new Set(state[role].map((i) => digits(state.axes[role].labels[i])))].join(" to ");

async function drawAll() {
  state.scale = colourScale(state.items.map((item) => item.values), state.centred);
  drawLayout();
  await drawSelection();
}

async function drawSelection() {
  $("row").value = state.rows[0];
  [...$("layout").children].forEach((button, row) => button.setAttribute("aria-pressed", state.rows.includes(row)));
  await Promise.all([drawPlane(), drawCurve(), drawWindow()]);
}

function windowShape(onPlane) {
  const ends = (role) => state[role].map((i) => (isNumeric(state.axes[role]) ? state.axes[role].labels[i] : i));
  const [x0, x1] = ends("x"), [y0, y1] = onPlane ? ends("y") : [0, 1];
  return [{ type: "rect", x0, x1, y0, y1, yref: onPlane ? "y" : "paper", fillcolor: "rgba(0,0,0,0.07)", line: { width: 1, color: "#555", dash: "dot" } }];
}

function axisValues(role) {
  return isNumeric(state.axes[role]) ? state.axes[role].labels : state.axes[role].labels.map(literal);
}

function dragged(onPlane) {
  return { plotly_selected: (event) => {
    if (!event?.range) return;
    for (const role of onPlane ? ["x", "y"] : ["x"]) state[role] = event.range[role].map((value) => nearest(state.axes[role], value)).sort((a, b) => a - b);
    remember(...(onPlane ? ["x", "y"] : ["x"]));
    state.drags++;
    stop();
    drawSelection();
  } };
}

// Plotly lets a plot be dragged over only if it has points that can be selected.
const anchor = (x, y) => ({ x: [x], y: [y], mode: "markers", marker: { opacity: 0, size: 0.1 }, hoverinfo: "skip", showlegend: false });

function selectableFrame(yTitle, onPlane, title) {
  const layout = frame(state.axes.x.title, yTitle, { dragmode: "select", selectdirection: onPlane ? "d" : "h", selections: [], shapes: windowShape(onPlane) });
  const labels = state.axes.x.labels;
  // A zoom lasts until something else is shown.
  Object.assign(layout, { uirevision: `${state.entry.means} ${$("effect").value}`, selectionrevision: state.drags });
  layout.width = $("plots").clientWidth / (state.axes.y.dim ? 2 : 1);
  layout.title = { text: literal(title), font: { size: 13 }, x: 0.07, y: 0.97 };
  Object.assign(layout.xaxis, !isNumeric(state.axes.x) ? { type: "category" } : labels.length > 1 ? { range: [labels[0], labels.at(-1)] } : {});
  return layout;
}

async function drawPlane() {
  $("plane").hidden = !state.axes.y.dim;
  if (!state.axes.y.dim) return;
  const { values, significant, name } = shownItem(), x = axisValues("x"), y = axisValues("y");
  const plane = (cube) => y.map((_, j) => x.map((_, i) => meanOf(cube, state.rows, [j], [i])));
  const z = plane(values), colorbar = { title: { text: literal(state.label), side: "right" }, thickness: 12 };
  const traces = [{ type: "heatmap", x, y, z, colorbar, ...colourScale(z, state.scale.zmin === -state.scale.zmax), hovertemplate: "%{x}, %{y}: %{z:.4g}<extra></extra>" }, anchor(x[0], y[0])];
  if (significant && plane(significant).flat().some((share) => share > 0.5)) {
    traces.push({ type: "contour", x, y, z: plane(significant), contours: { start: 0.5, end: 0.5, size: 1, coloring: "none" }, line: { color: "black", smoothing: 0 }, hoverinfo: "skip", showlegend: false });
  }
  const layout = selectableFrame(state.axes.y.title, true, `${name} at ${rowNames().join(", ")}`);
  if (y.length > 1 && isNumeric(state.axes.y)) layout.yaxis.range = [y[0], y.at(-1)];
  await plot("plane", traces, layout, dragged(true));
}

function subjectCurves(item, colour) {
  const { cubes, stride } = state.subjects, ys = between(state.y), x = axisValues("x").filter((_, i) => i % stride === 0);
  return state.means.subjects.flatMap((name, s) => {
    const [plus, minus] = [item.plus, item.minus].map((list) => list.filter((series) => series.members.includes(s)));
    if (!plus.length || minus.length < item.minus.length) return [];
    const values = combine(cubes[s], termsOf(plus, minus, (series) => series.cell));
    const y = x.map((_, i) => meanOf(values, state.rows, ys, [i], x.length));
    return [{ x, y, name: literal(name), mode: x.length > 1 ? "lines" : "markers", line: { color: colour, width: 0.8 }, opacity: 0.35, showlegend: false, hoverlabel: { namelength: -1 } }];
  });
}

async function drawCurve() {
  const x = axisValues("x"), ys = between(state.y), traces = [], thin = [];
  state.items.forEach((item, k) => {
    const y = x.map((_, i) => meanOf(item.values, state.rows, ys, [i])), colour = COLOURS[k % COLOURS.length];
    const mode = isNumeric(state.axes.x) && x.length > 1 ? "lines" : "lines+markers";
    traces.push({ x, y, name: literal(item.name), mode, line: { color: colour, width: 2, dash: k < COLOURS.length ? "solid" : "dash" }, hoverlabel: { namelength: -1 } });
    if (state.subjects) thin.push(...subjectCurves(item, colour));
    if (item.significant) {
      const marked = count(x.length).filter((i) => meanOf(item.significant, state.rows, ys, [i]) > 0.5);
      traces.push({ x: marked.map((i) => x[i]), y: marked.map((i) => y[i]), mode: "markers", marker: { color: "black", size: 5 }, hoverinfo: "skip", showlegend: false });
    }
  });
  const band = state.axes.y.dim ? `${state.axes.y.title}: ${spanText("y")}` : "";
  const layout = selectableFrame(state.label, false, [rowNames().join(", "), band].filter(Boolean).join("; "));
  if (state.axes.y.dim) layout.margin.r = 10;
  Object.assign(layout, { showlegend: true, legend: { orientation: "h", y: -0.22, yanchor: "top" } });
  await plot("curve", [...traces, ...thin, anchor(x[0], traces[0].y.find(Number.isFinite) ?? 0)], layout, dragged(false));
}

function pickRow(row, adding) {
  const others = state.rows.filter((own) => own !== row);
  state.rows = !adding ? [row] : others.length < state.rows.length && others.length ? others : [...others, row];
  remember("row");
  drawSelection();
}

function windowMeans(values, xs = between(state.x)) {
  return state.head.rows.map((row) => meanOf(values, [row], between(state.y), xs));
}

// All that follows the window: its limits, the snippet and the scalp map.
async function drawWindow(scale) {
  for (const role of ["x", "y"].filter((own) => isNumeric(state.axes[own]))) {
    [$(`${role}-from`).value, $(`${role}-to`).value] = state[role].map((i) => +state.axes[role].labels[i].toFixed(4));
  }
  showSnippet();
  const { head } = state, item = shownItem();
  $("scalp").hidden = $("play").hidden = !head.weights;
  if (!head.weights) return;
  const values = windowMeans(item.values), known = values.filter(Number.isFinite), n = head.grid.length;
  const centre = known.reduce((a, b) => a + b, 0) / known.length, grid = new Float32Array(n * n).fill(centre);
  matrix(head.weights).forEach((weights, e) => weights.forEach((weight, i) => { grid[i] += weight * (values[e] - centre || 0); }));
  const marks = item.significant ? windowMeans(item.significant) : [];
  scale ??= colourScale(state.items.map((own) => windowMeans(own.values)), state.scale.zmin === -state.scale.zmax);
  const chosen = head.rows.map((row) => state.rows.includes(row)), bare = { visible: false, fixedrange: true };
  const where = ["x", "y"].filter((role) => state.axes[role].dim).map((role) => `${state.axes[role].title}: ${spanText(role)}`);
  await plot("scalp", [
    { type: "heatmap", x: head.grid, y: head.grid, z: count(n).map((j) => Array.from(grid.subarray(j * n, (j + 1) * n))), ...scale, hoverinfo: "skip", colorbar: { thickness: 12, len: 0.8, title: { text: literal(state.label), side: "right" } } },
    { ...RIM, mode: "lines", fill: "toself", fillcolor: "white", line: { width: 0 }, hoverinfo: "skip" },
    { x: head.outline[0], y: head.outline[1], mode: "lines", line: { color: "black", width: 2.5 }, hoverinfo: "skip" },
    { x: head.points.map((p) => p[0]), y: head.points.map((p) => p[1]), mode: "markers", customdata: values,
      text: head.rows.map((row) => literal(state.axes.row.labels[row])), hovertemplate: "%{text}: %{customdata:.4g}<extra></extra>",
      marker: { opacity: 1, size: chosen.map((own, e) => (own ? 11 : marks[e] > 0 ? 8 : 5)), color: chosen.map((own, e) => (marks[e] > 0 ? "black" : own ? "#E69F00" : "white")), line: { color: "black", width: 0.7 } } },
  ], { ...frame("", ""), margin: { l: 0, r: 0, t: 44, b: 0 }, showlegend: false, dragmode: false, title: { text: `${literal(item.name.length > 56 ? "The contrast" : item.name)}<br>${literal(where.join("; "))}`, font: { size: 12 } },
    xaxis: { ...bare, range: [-0.56, 0.56] }, yaxis: { ...bare, range: [-0.52, 0.59], scaleanchor: "x" } },
  { plotly_click: (event) => pickRow(head.rows[event.points[0].pointIndex], event.event.shiftKey) });
}

function drawLayout() {
  const boxes = state.axes.row.labels.length > 1 && state.head.boxes || [], percent = (share) => `${100 * share}%`;
  $("layout").style.height = `${boxes.length ? Math.min(760, 46 / boxes[0][3]) : 0}px`;
  $("layout").replaceChildren(...boxes.map(([left, bottom, width, height], row) => {
    const name = state.axes.row.labels[row], onclick = (event) => pickRow(row, event.shiftKey);
    const button = element("button", { title: name, onclick }, element("span", {}, name), thumbnail(row));
    Object.assign(button.style, { left: percent(left), bottom: percent(bottom), width: percent(width), height: percent(height) });
    return button;
  }));
  $("layout-scale").textContent = boxes.length ? `Each box: ${state.label} from ${digits(state.scale.zmin)} to ${digits(state.scale.zmax)}.` : "";
}

function thumbnail(row) {
  const nX = state.axes.x.labels.length, nY = state.axes.y.labels.length, { zmin, zmax } = state.scale;
  if (nY > 1) return imageCanvas(count(nY).map((y) => shownItem().values.subarray((row * nY + y) * nX, (row * nY + y + 1) * nX)), state.scale);
  const canvas = element("canvas", { width: 150, height: 90 }), pen = canvas.getContext("2d");
  const height = (value) => (canvas.height * (zmax - value)) / (zmax - zmin);
  pen.fillStyle = "#ccc";
  pen.fillRect(0, Math.min(height(0), canvas.height - 1), canvas.width, 1);
  state.items.forEach(({ values }, k) => {
    pen.beginPath();
    pen.strokeStyle = COLOURS[k % COLOURS.length];
    pen.lineWidth = 1.5;
    for (let x = 0; x < Math.max(nX, 2); x++) pen.lineTo((canvas.width * x) / Math.max(nX - 1, 1), height(values[row * nX + Math.min(x, nX - 1)]));
    pen.stroke();
  });
  return canvas;
}

function stop() {
  clearTimeout(state.timer);
  state.timer = null;
  $("play").textContent = "Play";
}

// Slide the window to the end on one colour scale.
function play() {
  if (state.timer) return stop();
  const n = state.axes.x.labels.length, width = state.x[1] - state.x[0], step = Math.ceil(n / FRAMES);
  const starts = count(Math.ceil((n - width) / step)).map((i) => i * step);
  const scale = colourScale(starts.map((start) => windowMeans(shownItem().values, between([start, start + width]))), state.scale.zmin === -state.scale.zmax);
  const advance = (start) => {
    state.x = [start, start + width];
    remember("x");
    drawWindow(scale);
    Plotly.relayout("curve", { shapes: windowShape(false) });
    if (state.axes.y.dim) Plotly.relayout("plane", { shapes: windowShape(true) });
    if (start + step + width < n) state.timer = setTimeout(advance, FRAME_MS, start + step);
    else stop();
  };
  $("play").textContent = "Pause";
  advance(state.x[1] + step < n ? state.x[0] : 0);
}

// The typed end stays as typed; the other gives way if it must.
function typedLimit(role, end) {
  const typed = $(`${role}-${end}`).valueAsNumber, [first, last] = state[role];
  if (Number.isFinite(typed)) {
    const place = nearest(state.axes[role], typed);
    state[role] = end === "from" ? [place, Math.max(place, last)] : [Math.min(first, place), place];
    remember(role);
  }
  return drawSelection();
}

// `aria-busy` tells readers and scripts when a change has been drawn.
function busyWith(action) {
  return async () => {
    stop();
    document.body.setAttribute("aria-busy", true);
    await Promise.resolve().then(action).catch((error) => say(error.message));
    document.body.setAttribute("aria-busy", false);
  };
}

const ACTIONS = {
  design: chooseDesign, measure: chooseMeasure, effect: chooseEffect, cells: chooseEffect, overlay: chooseEffect, shown: drawAll,
  row: () => pickRow(+$("row").value, false),
  ...Object.fromEntries(["x", "y"].flatMap((role) => ["from", "to"].map((end) => [`${role}-${end}`, () => typedLimit(role, end)]))),
};
$("cells").addEventListener("change", ({ target }) => { state.hasSigns ||= target.matches(".sign"); });
for (const [id, action] of Object.entries(ACTIONS)) $(id).addEventListener("change", busyWith(action));
addEventListener("resize", () => state.items?.length && drawSelection());
$("swap").onclick = busyWith(swapSigns);
$("play").onclick = play;
$("copy").onclick = copySnippet;
busyWith(async () => {
  [state.catalogue, state.effects] = await Promise.all([load("explorer", "catalogue"), load("assets", "effects")]);
  if (!state.catalogue.length) return say("None of this study's measures can be explored.");
  fillSelect($("design"), [...new Set(state.catalogue.map(viewName))].map((name) => [name, name]));
  await chooseDesign();
})();
