"use strict";
// A segment is [start, end, text, chance], a candidate [start, end, score], and a gap [start, end]. Times are seconds.

// In pixels: the width of the rows' names, and the heights of the time axis, the waveform and each row.
const LABELS = 150;
const AXIS = 22;
const WAVE = 70;
const ROW = 22;
// A pointer that moves less than this has clicked, and a candidate this near it is meant.
const POINTER_SLACK = 3;
const SHORTEST_VIEW_SECONDS = 1;
const FIRST_VIEW_SECONDS = 60;
// A candidate with this score is drawn at full height.
const FULL_SCORE = 200;

const canvas = document.getElementById("timeline");
const player = document.getElementById("player");
const chooser = document.getElementById("recording");
const statusLine = document.getElementById("status");
const blocks = [...document.querySelectorAll("script[data-label]")];
const TYPE_COLOURS = {
  speech: "#009e73", "noisy speech": "#7fc9a9", music: "#cc79a7", "non-speech": "#e69f00", silence: "#e3e7ec",
};
const percent = chance => `${Math.round(100 * chance)}%`;
let recording;
let view;
let playing = null;
let drag = null;

const plotWidth = () => canvas.clientWidth - LABELS;
const toX = time => LABELS + (time - view.start) / view.length * plotWidth();
const toTime = x => view.start + (x - LABELS) / plotWidth() * view.length;
const rowTop = index => AXIS + WAVE + ROW * (index + 1);
const visible = ([start, end]) => end >= view.start && start <= view.start + view.length;

function bytes(text) {
  const letters = atob(text);
  const values = new Uint8Array(letters.length);
  for (let at = 0; at < values.length; at++) values[at] = letters.charCodeAt(at);
  return values;
}

function clock(time, decimals) {
  time = Number(time.toFixed(decimals));
  const text = new Date(Math.round(1000 * time)).toISOString().slice(14, decimals ? 20 + decimals : 19);
  return time < 3600 ? text.replace(/^0/, "") : `${Math.floor(time / 3600)}:${text}`;
}

function box(pen, [start, end], top, height) {
  pen.fillRect(toX(start), top, Math.max(1, toX(end) - toX(start)), height);
}

function drawAxis(pen) {
  const step = [0.1, 0.5, 1, 2, 5, 10, 30, 60, 120, 300, 600, 1800, 3600, 36000]
    .find(seconds => seconds / view.length * plotWidth() > 60);
  pen.fillStyle = "#566070";
  for (let count = Math.ceil(view.start / step); count * step <= view.start + view.length; count++) {
    pen.fillRect(toX(count * step), 4, 1, AXIS - 4);
    pen.fillText(clock(count * step, step < 1 ? 1 : 0), toX(count * step) + 4, 14);
  }
}

function drawWaveform(pen) {
  pen.fillStyle = "#44506a";
  for (let x = LABELS; x < canvas.clientWidth; x++) {
    const [first, last] = [x, x + 1].map(edge => Math.floor(toTime(edge) * recording.peakRate));
    const peak = recording.levels.subarray(first, last + 1).reduce((a, b) => Math.max(a, b), 0);
    const height = Math.max(1, peak / 255 * (WAVE - 4));
    pen.fillRect(x, AXIS + (WAVE - height) / 2, 1, height);
  }
}

function drawRows(pen, height) {
  pen.fillStyle = "#fdf0cf";
  recording.gaps.filter(visible).forEach(gap => box(pen, gap, AXIS, height));
  drawWaveform(pen);
  pen.fillStyle = "#d55e00";
  for (const candidate of recording.candidates.filter(visible)) {
    const [, , score] = candidate;
    const tall = 3 + (ROW - 6) * Math.min(1, Math.max(0, score) / FULL_SCORE);
    box(pen, candidate, rowTop(0) - tall - 2, tall);
  }
  recording.rows.forEach((row, index) => row.segments.forEach((segment, number) => {
    if (!visible(segment)) return;
    const [start, end, text] = segment;
    const shades = row.name === "reference" ? ["#009e73", "#4cbb9d"] : ["#0072b2", "#56a0cf"];
    const typeColour = row.name === "signal types" && TYPE_COLOURS[text];
    pen.fillStyle = segment === playing ? "#1c2430" : typeColour || shades[number % 2];
    box(pen, segment, rowTop(index) + 3, ROW - 6);
    const left = Math.max(LABELS, toX(start));
    const room = toX(end) - left - 4;
    if (!text || room < 8 || pen.measureText(text).width > 1.2 * room) return;
    pen.fillStyle = typeColour && segment !== playing ? "#1c2430" : "#fff";
    pen.fillText(text, left + 2, rowTop(index) + 15, room);
  }));
}

function draw() {
  const height = rowTop(recording.rows.length) + 4;
  const pen = canvas.getContext("2d");
  canvas.style.height = `${height}px`;
  canvas.width = canvas.clientWidth * devicePixelRatio;
  canvas.height = height * devicePixelRatio;
  pen.scale(devicePixelRatio, devicePixelRatio);
  pen.font = "12px system-ui, sans-serif";
  drawRows(pen, height);
  drawAxis(pen);
  pen.fillStyle = "#c00";
  if (playing) pen.fillRect(toX(player.currentTime), 0, 1, height);
  pen.clearRect(0, 0, LABELS, height);
  pen.fillStyle = "#1c2430";
  ["candidates", ...recording.rows.map(row => row.name)]
    .forEach((name, index) => pen.fillText(name, 6, rowTop(index) - 7, LABELS - 10));
}

function look(start, length) {
  length = Math.min(recording.duration, Math.max(SHORTEST_VIEW_SECONDS, length));
  view = { start: Math.max(0, Math.min(start, recording.duration - length)), length };
  draw();
}

function zoom(factor, centre = view.start + view.length / 2) {
  const length = Math.max(SHORTEST_VIEW_SECONDS, view.length * factor);
  look(centre - (centre - view.start) * length / view.length, length);
}

function stop() {
  player.pause();
  playing = null;
  draw();
}

function follow() {
  if (!playing) return;
  if (player.currentTime >= playing[1] || player.ended) stop();
  else { draw(); requestAnimationFrame(follow); }
}

function segmentAt(event) {
  const row = recording.rows[Math.floor((event.offsetY - rowTop(0)) / ROW)];
  const time = toTime(event.offsetX);
  const segment = event.offsetX >= LABELS && row?.segments.find(([start, end]) => start <= time && time <= end);
  if (segment) {
    const [start, end, text, chance] = segment;
    const sure = chance == null ? "" : `, ending a sentence with a chance of ${percent(chance)}`;
    statusLine.textContent = `${row.name}, ${clock(start, 2)} to ${clock(end, 2)}${sure}. ${text ?? ""}`;
  } else if (event.offsetY < rowTop(0)) {
    const x = event.offsetX;
    const near = recording.chances?.find(([start, end]) => toX(start) - POINTER_SLACK <= x && x <= toX(end) + POINTER_SLACK);
    if (near) {
      const [start, , chance] = near;
      statusLine.textContent = `A sentence ends at ${clock(start, 2)} with a chance of ${percent(chance)}.`;
    }
  }
  return segment;
}

function play(segment) {
  if (!recording.sound) {
    statusLine.textContent = "This recording's sound is not in the page: raise report.audio_minutes and write it again.";
    return;
  }
  const idle = !playing;
  playing = segment;
  player.currentTime = segment[0];
  player.play().catch(error => {
    if (error.name !== "AbortError") statusLine.textContent = `This browser cannot play the sound: ${error.message}`;
  });
  if (idle) follow();
}

function choose() {
  recording = JSON.parse(blocks[chooser.selectedIndex].textContent);
  recording.gaps ??= [];
  recording.candidates ??= recording.chances.map(([start, end, chance]) => [start, end, FULL_SCORE * chance]);
  recording.levels = bytes(recording.peaks);
  URL.revokeObjectURL(player.src);
  if (recording.sound) player.src = URL.createObjectURL(new Blob([bytes(recording.sound)], { type: "audio/ogg" }));
  statusLine.textContent = "";
  look(0, FIRST_VIEW_SECONDS);
  stop();
}

canvas.onpointerdown = event => {
  drag = { x: event.offsetX, start: view.start, moved: false };
  canvas.setPointerCapture(event.pointerId);
};
canvas.onpointermove = event => {
  if (!drag) { canvas.style.cursor = segmentAt(event) ? "pointer" : ""; return; }
  drag.moved ||= Math.abs(event.offsetX - drag.x) > POINTER_SLACK;
  if (drag.moved) look(drag.start - (event.offsetX - drag.x) / plotWidth() * view.length, view.length);
};
canvas.onpointerup = event => {
  const segment = drag && !drag.moved && segmentAt(event);
  drag = null;
  if (segment) play(segment);
};
canvas.onpointercancel = () => { drag = null; };
canvas.addEventListener("wheel", event => {
  if (event.ctrlKey || event.metaKey) zoom(Math.exp(event.deltaY / 300), toTime(Math.max(LABELS, event.offsetX)));
  else if (Math.abs(event.deltaX) > Math.abs(event.deltaY)) look(toTime(LABELS + event.deltaX), view.length);
  else return;
  event.preventDefault();
}, { passive: false });
const actions = {
  "zoom-in": () => zoom(0.5), "zoom-out": () => zoom(2), whole: () => look(0, Infinity), stop,
};
const keys = {
  "+": actions["zoom-in"], "=": actions["zoom-in"], "-": actions["zoom-out"], Escape: stop,
  ArrowLeft: () => look(view.start - view.length / 4, view.length),
  ArrowRight: () => look(view.start + view.length / 4, view.length),
};
canvas.onkeydown = event => keys[event.key]?.();
for (const [id, action] of Object.entries(actions)) document.getElementById(id).onclick = action;
// Animation frames stop in a hidden tab, where the segment must still end.
player.ontimeupdate = () => { if (playing && player.currentTime >= playing[1]) stop(); };
blocks.forEach(block => chooser.add(new Option(block.dataset.label)));
chooser.onchange = choose;
if (blocks.length) { window.onresize = draw; choose(); }
else statusLine.textContent = "No speech was found.";
