// Packed arrays, colour scales and small helpers that the explorer and the review page share.
"use strict";

const COLOURS = ["#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000", "#999999"];
const DIVERGING = ["#053061", "#2166ac", "#4393c3", "#92c5de", "#d1e5f0", "#f7f7f7", "#fddbc7", "#f4a582", "#d6604d", "#b2182b", "#67001f"];
const SEQUENTIAL = ["#440154", "#472d7b", "#3b528b", "#2c728e", "#21918c", "#28ae80", "#5ec962", "#addc30", "#fde725"];
const PLOT = { displaylogo: false, responsive: true, modeBarButtons: [["zoom2d", "select2d", "resetScale2d", "toImage"]], toImageButtonOptions: { format: "svg" } };

const $ = (id) => document.getElementById(id);
const count = (n) => Array.from({ length: n }, (_, i) => i);
const digits = (value) => (typeof value === "number" ? String(+value.toPrecision(4)) : value);
// Plotly reads tags in labels, and a user's name is text.
const literal = (text) => String(text).replace(/&/g, "&amp;").replace(/</g, "&lt;").replace(/>/g, "&gt;");

function element(tag, properties = {}, ...children) {
  const made = Object.assign(document.createElement(tag), properties);
  made.append(...children);
  return made;
}

// Options as [value, text]; the choice stays if it is still there.
function fillSelect(select, options) {
  const before = select.value;
  select.replaceChildren(...options.map(([value, text]) => new Option(text, value)));
  if (options.some(([value]) => String(value) === before)) select.value = before;
}

function say(text) {
  $("message").textContent = text;
  $("message").hidden = !text;
}

function decode(text, Type) {
  const bytes = atob(text);
  const buffer = new Uint8Array(bytes.length);
  for (let i = 0; i < bytes.length; i++) buffer[i] = bytes.charCodeAt(i);
  return new Type(buffer.buffer);
}

// The inverse of `pack` in report/pages/packing.py: a flat Float32Array.
function unpack(packed) {
  if (packed.unpacked) return packed.unpacked;
  if (packed.bits === 32) return (packed.unpacked = decode(packed.values, Float32Array));
  const codes = decode(packed.values, packed.bits === 8 ? Uint8Array : Uint16Array);
  const low = decode(packed.low, Float32Array), step = decode(packed.step, Float32Array);
  const length = packed.shape.at(-1), missing = 2 ** packed.bits - 1;
  packed.unpacked = new Float32Array(codes.length);
  for (let i = 0; i < codes.length; i++) {
    const line = Math.floor(i / length);
    packed.unpacked[i] = codes[i] === missing ? NaN : low[line] + codes[i] * step[line];
  }
  return packed.unpacked;
}

// The rows of a packed matrix.
function matrix(packed) {
  const values = unpack(packed), length = packed.shape.at(-1);
  return count(values.length / length || 0).map((row) => values.subarray(row * length, (row + 1) * length));
}

// Centred on zero if the values have both signs.
function colourScale(arrays, centred) {
  let low = Infinity, high = -Infinity;
  for (const values of arrays) for (const value of values) {
    if (value < low) low = value;
    if (value > high) high = value;
  }
  if (!(high > low)) [low, high] = Number.isFinite(low) ? [low - 1, low + 1] : [-1, 1];
  centred ??= low < 0 && high > 0;
  if (centred) [low, high] = [-Math.max(-low, high), Math.max(-low, high)];
  const colours = centred ? DIVERGING : SEQUENTIAL;
  return { zmin: low, zmax: high, colorscale: colours.map((colour, i) => [i / (colours.length - 1), colour]) };
}

// One pixel for each value, the first row at the bottom; NaN stays clear.
function imageCanvas(rows, { zmin, zmax, colorscale }) {
  const canvas = element("canvas", { width: rows[0].length, height: rows.length }), pen = canvas.getContext("2d");
  const image = pen.createImageData(canvas.width, canvas.height);
  const stops = colorscale.map(([, colour]) => [1, 3, 5].map((i) => parseInt(colour.slice(i, i + 2), 16)));
  rows.forEach((values, y) => values.forEach((value, x) => {
    if (Number.isNaN(value)) return;
    const place = Math.max(0, Math.min(0.9999, (value - zmin) / (zmax - zmin))) * (stops.length - 1), below = Math.floor(place);
    const colour = stops[below].map((part, i) => part + (stops[below + 1][i] - part) * (place - below));
    image.data.set([...colour, 255], 4 * ((rows.length - 1 - y) * canvas.width + x));
  }));
  pen.putImageData(image, 0, 0);
  return canvas;
}

function frame(xTitle, yTitle, extra = {}) {
  const axis = (text) => ({ title: { text: literal(text), standoff: 6 }, showgrid: false, zerolinecolor: "#ccc", ticks: "outside", showline: true, automargin: true });
  return { font: { family: "system-ui, sans-serif", size: 12 }, margin: { l: 60, r: 90, t: 30, b: 42 }, xaxis: axis(xTitle), yaxis: axis(yTitle), ...extra };
}

// Plotly adds its `on` to an element with the first plot, and keeps listeners over later ones.
async function plot(id, traces, layout, listeners = {}) {
  const box = $(id);
  await Plotly.react(box, traces, layout, PLOT);
  for (const [name, listener] of Object.entries(listeners)) {
    box.removeAllListeners(name);
    box.on(name, listener);
  }
}
