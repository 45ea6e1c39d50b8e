// A scrolling viewer's picture: one row per channel, in panels side by side.
"use strict";

const GUTTER = 76, HEAD = 34, FOOT = 24;
const DROPPED_TINT = "rgba(213, 94, 0, 0.16)", KEPT_TINT = "rgba(0, 158, 115, 0.14)";

// A round step that gives at most `most` ticks.
function tickStep(length, most) {
  const power = 10 ** Math.floor(Math.log10(length / most));
  return power * [1, 2, 5, 10].find((factor) => length / (power * factor) <= most);
}

// channels: [{name, dropped}]. Each panel has a title, limits in seconds, layers [{rows, colour}], events [[time, name]],
// shaded [{limits, dropped, asBar}], and may be `current`. Its `stretches` [{start, end, offset}] turn stored time into
// the original time of the ticks. `scale` is the signal's units from one row to the next; positive is up.
// Returns a function that tells what lies under the mouse.
function drawStrips(canvas, channels, panels, scale, slots = panels.length) {
  const width = canvas.clientWidth, height = canvas.clientHeight, pen = canvas.getContext("2d");
  Object.assign(canvas, { width: width * devicePixelRatio, height: height * devicePixelRatio });
  pen.scale(devicePixelRatio, devicePixelRatio);
  const bottom = height - FOOT, pitch = (bottom - HEAD) / (channels.length + 1), across = (width - GUTTER) / slots;
  const level = (row) => HEAD + (row + 1) * pitch;
  const write = (text, x, y, colour, align, most) => {
    Object.assign(pen, { fillStyle: colour, textAlign: align, textBaseline: "middle", font: "11px system-ui, sans-serif" });
    pen.fillText(text, x, y, most);
  };
  const fill = (colour, ...box) => { pen.fillStyle = colour; pen.fillRect(...box); };
  channels.forEach(({ name, dropped, note, decision }, row) => {
    const sign = dropped ? "× " : note && !decision ? "(×) " : "";
    write(sign + name, GUTTER - 6, level(row), sign ? COLOURS[1] : "#222", "right", GUTTER - 8);
  });
  panels.forEach((panel, k) => {
    const left = GUTTER + k * across, [start, end] = panel.limits, x = (time) => left + ((across - 6) * (time - start)) / (end - start || 1);
    pen.save();
    pen.beginPath();
    pen.rect(left, 0, across - 5, height);
    pen.clip();
    fill(panel.current ? COLOURS[0] : "#e9edf2", left, 0, across, 18);
    write(panel.title, left + 4, 9, panel.current ? "white" : "#222", "left");
    for (const { limits: [from, to], dropped, asBar } of panel.shaded) {
      if (asBar) fill(COLOURS[1], x(from), bottom - 4, x(to) - x(from), 4);
      else fill(dropped ? DROPPED_TINT : KEPT_TINT, x(from), 18, x(to) - x(from), bottom - 18);
    }
    const step = tickStep(end - start || 1, Math.max(2, across / 60));
    (panel.stretches ?? [{ start, end, offset: 0 }]).forEach((own, n, all) => {
      const last = Math.min(end, own.end), edge = Math.min(left + across, x(own.end) + 6);
      for (let i = Math.ceil((Math.max(start, own.start) + own.offset) / step); i * step - own.offset <= last; i++) {
        const at = x(i * step - own.offset);
        fill("#e4e4e4", at, HEAD, 1, bottom - HEAD + 4);
        if (at < edge - 36) write(`${+(i * step).toFixed(4)} s`, at, bottom + 12, "#555", "left");
      }
      if (!n || own.start < start || own.start > end) return;
      const pause = own.offset - all[n - 1].offset;
      fill("#222", x(own.start) - 1, 18, 2, bottom - 18);
      write(pause > 0.001 ? `break of ${+pause.toFixed(2)} s` : "break", x(own.start) + 4, bottom - 10, "#222", "left");
    });
    let free = 0;
    for (const [time, name] of panel.events) {
      fill(COLOURS[2], x(time), 20, 1, bottom - 20);
      if (x(time) < free) continue;
      write(name, x(time) + 3, 27, "#00694c", "left");
      free = x(time) + pen.measureText(name).width + 6;
    }
    for (const { rows, colour } of panel.layers) rows.forEach((values, row) => {
      pen.beginPath();
      Object.assign(pen, { lineWidth: 0.7, strokeStyle: channels[row].dropped || panel.interpolated?.includes(channels[row].name) ? COLOURS[1] : colour });
      values.forEach((value, i) => {
        const point = [left + ((across - 6) * i) / Math.max(1, values.length - 1), level(row) - (pitch * value) / scale];
        if (Number.isFinite(values[i - 1])) pen.lineTo(...point);
        else pen.moveTo(...point);
      });
      pen.stroke();
    });
    pen.restore();
  });
  return ({ x, y }) => {
    const row = Math.round((y - HEAD) / pitch) - 1, k = Math.floor((x - GUTTER) / across), panel = panels[k];
    if (x < GUTTER) return { channel: channels[row] };
    const timeAt = (at) => panel.limits[0] + Math.max(0, Math.min(1, (at - GUTTER - k * across) / (across - 6))) * (panel.limits[1] - panel.limits[0]);
    return panel ? { panel, time: timeAt(x), timeAt } : {};
  };
}
