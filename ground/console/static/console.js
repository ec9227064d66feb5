// Keeps the page in step with the server, at the newest moment or at one that the operator has chosen.

import { offerGo, startCommands } from "./commands.js";
import { forgetEvents, showEvents, showMoment } from "./panels.js";
import { $, ask, quantity } from "./parts.js";
import { forgetZoom, moveCursor, offerChannels, offerViews, refreshPlots, startPlots } from "./plots.js";

const BUSY_MS = 60;
const IDLE_MS = 250;
const PATIENCE_MS = 5000;
const STANDING_S = 2.5;

const about = await ask("about");
let status = { moment: {} };
let time = about.live ? Infinity : 0; // Infinity follows the flight
let playing = false;
let playedAt = 0;
let wake = () => {};

function goTo(wanted, play = playing) {
  [time, playing, playedAt] = [wanted, play && wanted !== Infinity, performance.now()];
  $("play").textContent = playing || time === Infinity ? "Pause" : "Play";
  $("now").hidden = !about.live || time === Infinity;
  wake();
}

function play() {
  if (!playing) return;
  const later = time + ((performance.now() - playedAt) / 1000) * Number($("speed").value);
  if (later < status.end_s) goTo(later);
  else goTo(about.live ? Infinity : status.end_s, false);
}

function showLink(link, remark) {
  document.body.dataset.link = link;
  $("link").textContent = { past: "Not now", paused: "Time stands" }[link] ?? link;
  $("remark").textContent = remark;
  $("remark").hidden = !remark;
}

function show() {
  let { link, remark } = status;
  if (link === "live" && time !== Infinity) [link, remark] = ["past", "This is an earlier moment. Commands act now."];
  else if (link === "live" && status.moment.mode === "flying" && status.standing_s > STANDING_S) link = "paused";
  showLink(link, remark);
  $("name").textContent = status.name || about.title;
  document.title = `${$("name").textContent} – proxops`;
  Object.assign($("scrub"), { min: status.start_s ?? 0, max: status.end_s ?? 0 });
  $("scrub").value = Math.min(time, status.end_s ?? 0);
  $("length").textContent = quantity(status.end_s, 0, "s");
  showMoment(status);
  offerGo(status.go_within_s);
  offerViews(status.views ?? []);
  moveCursor(status.moment);
  refreshPlots([status.generation, status.end_s, status.tables, status.name, status.link === "ended"].join());
}

async function update() {
  const latest = await ask("status", { time }, { signal: AbortSignal.timeout(PATIENCE_MS) });
  if (!latest) return;
  if (latest.generation !== status.generation) {
    forgetEvents();
    forgetZoom();
    if (about.live) goTo(Infinity);
  }
  // A flight's header names its plug-ins' channels, and may come after the page.
  if (latest.generation !== status.generation || latest.name !== status.name) {
    offerChannels((await ask("about")).channels);
  }
  status = latest;
  if (time < status.start_s) goTo(status.start_s);
  show();
  await showEvents(status, time, (at) => goTo(at, false));
}

startPlots(about.channels);
startCommands(about);
goTo(time);
$("scrub").oninput = () => goTo(Number($("scrub").value));
$("now").onclick = () => goTo(Infinity);
$("play").onclick = () => {
  if (time === Infinity) goTo(status.end_s ?? 0, false);
  else goTo(!playing && !about.live && time >= status.end_s ? status.start_s : time, !playing);
};

for (;;) {
  play();
  const asked = time;
  try {
    await update();
  } catch (error) {
    if (!["TypeError", "TimeoutError"].includes(error.name) || !/fetch|load|time/i.test(error.message)) throw error;
    showLink("stale", "The console's server does not answer. What is shown is old.");
  }
  if (time === asked || playing) {
    await new Promise((resolve) => {
      wake = resolve;
      setTimeout(resolve, playing ? BUSY_MS : IDLE_MS);
    });
  }
}
