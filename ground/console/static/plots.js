// The tabs and their plots. The server draws them; here they get a cursor, and a zoom that fetches more detail.

import { showDocking } from "./panels.js";
import { $, ask, element } from "./parts.js";

const LIVE_REDRAW_MS = 700;
const TALLEST_SCENE = 0.82; // of its width
const NOW_COLOUR = "#d81b8c";

let view = "trajectory";
let zoom = {};
let wanted = "";
let drawn = "";
let drawing = false;
let restedAt = 0;
let panels = [];
let moment = {};

const choice = () => [view, $("channel").value, zoom.from, zoom.to].join();

// These views are of the cursor's moment or step, so the server draws them again when that changes.
const followed = () => ({ vehicles: moment.time_s, docking: moment.step })[view];

export function offerViews(names) {
  for (const tab of $("tabs").querySelectorAll("[data-optional]")) {
    tab.hidden = !names.includes(tab.dataset.view);
    if (tab.hidden && tab.dataset.view === view) choose("trajectory");
  }
}

export function offerChannels(channels) {
  const [groups, chosen] = [{}, $("channel").value];
  $("channel").replaceChildren();
  for (const [name, unit] of Object.entries(channels)) {
    const message = name.split(".")[0];
    groups[message] ??= $("channel").appendChild(element("optgroup", { label: message }));
    groups[message].append(element("option", { value: name }, unit ? `${name} [${unit}]` : name));
  }
  $("channel").value = chosen in channels ? chosen : "navigation.position_m";
}

export function startPlots(channels) {
  offerChannels(channels);
  $("channel").onchange = draw;
  $("unzoom").onclick = () => zoomTo({});
  for (const tab of $("tabs").children) tab.onclick = () => choose(tab.dataset.view);
  new ResizeObserver(() => panels.forEach(fit)).observe($("plots"));
  choose(view);
}

function choose(name) {
  view = name;
  for (const tab of $("tabs").children) tab.ariaSelected = String(tab.dataset.view === view);
  $("channel").hidden = view !== "channel";
  draw();
}

function zoomTo(span) {
  zoom = span;
  $("unzoom").hidden = zoom.from === undefined;
  draw();
}

export function forgetZoom() {
  zoomTo({});
}

// `version` changes when there is more to draw. A slow computer gets fewer redraws, so that the buttons stay quick.
export function refreshPlots(version) {
  wanted = version;
  if (performance.now() > restedAt && !document.querySelector(".dragcover, .plot:active")) draw();
}

async function draw() {
  const [asked, version] = [choice(), [wanted, followed()].join()];
  const at = followed() === undefined ? {} : { time: moment.time_s };
  if (drawing || drawn === version + asked) return;
  const [began, shownView] = [performance.now(), view];
  drawing = true;
  try {
    const figures = await ask(`view/${view === "channel" ? $("channel").value : view}`, { ...zoom, ...at });
    await show(shownView, asked, figures ?? []);
    drawn = version + asked;
  } catch (error) {
    if (!(error instanceof TypeError && /fetch|load/i.test(error.message))) throw error; // the header tells of that one
    return;
  } finally {
    drawing = false;
    restedAt = performance.now() + Math.max(shownView === "vehicles" ? 0 : LIVE_REDRAW_MS, 2 * (performance.now() - began));
  }
  if (asked !== choice()) draw();
}

async function show(name, revision, figures) {
  const shape = name + figures.map((figure) => "notice" in figure);
  if ($("plots").dataset.shape !== shape) {
    panels.forEach((panel) => panel.plot.data && Plotly.purge(panel.plot));
    panels = figures.map(newPanel);
    Object.assign($("plots").dataset, { shape, view: name });
    $("plots").replaceChildren(...panels.map((panel) => panel.frame));
  }
  for (const [index, figure] of figures.entries()) {
    const panel = Object.assign(panels[index], { figure, placed: "" });
    panel.caption.textContent = figure.title;
    if ("notice" in figure) {
      panel.plot.textContent = figure.notice;
      continue;
    }
    if (figure.readout) {
      placeCursor(panel);
      continue;
    }
    const isNew = !panel.plot.data;
    if (figure.axes?.length === 3) {
      figure.data.push({ type: "scatter3d", name: "Chaser", mode: "markers", marker: { color: NOW_COLOUR, size: 6 } });
    }
    const layout = { ...figure.layout, ...size(panel), uirevision: revision };
    await Plotly.react(panel.plot, figure.data, layout, { ...figure.config, responsive: false });
    if (isNew) watch(panel);
    placeCursor(panel);
  }
  $("plots").dataset.drawn = revision;
}

function newPanel(figure) {
  const caption = element("figcaption");
  const plot = element("div", { className: ["notice", "readout"].find((kind) => kind in figure) ?? "plot" });
  const cursor = element("div", { className: `cursor ${figure.axes ? "dot" : "line"}`, hidden: true });
  return { caption, plot, cursor, frame: element("figure", {}, caption, plot, cursor) };
}

// A 3-D scene is scaled by its height alone, so one that is too tall for its width loses the titles at its sides.
function size({ plot, figure }) {
  const tallest = figure.layout.scene ? TALLEST_SCENE * plot.clientWidth : Infinity;
  return { width: Math.max(plot.clientWidth, 10), height: Math.max(Math.min(plot.clientHeight, tallest), 10) };
}

function fit(panel) {
  if (panel.plot.data) Plotly.relayout(panel.plot, size(panel));
}

function watch(panel) {
  panel.plot.on("plotly_afterplot", () => placeCursor(panel));
  panel.plot.on("plotly_relayout", (change) => {
    const [from, to] = [change["xaxis.range[0]"], change["xaxis.range[1]"]];
    if (panel.figure.over_time && from < to) zoomTo({ from, to });
    else if (panel.figure.over_time && (change["xaxis.autorange"] || change["xaxis.range"])) zoomTo({});
  });
}

export function moveCursor(latest) {
  moment = latest;
  panels.forEach(placeCursor);
}

// It lies over the plot, since moving a shape within the plot would draw all of it again.
function placeCursor(panel) {
  const { plot, cursor, figure } = panel;
  const place = figure?.axes?.map((axis) => moment[figure.position ?? "position_m"]?.[axis] ?? NaN);
  if (figure?.readout) panel.caption.textContent = showDocking(plot, moment.docking);
  if (!plot.data) return;
  if (place?.length === 3) {
    if (panel.placed === String(place) || panel.moving || plot.matches(":active")) return;
    Object.assign(panel, { placed: String(place), moving: true });
    const [x, y, z] = place.map((value) => [[value]]);
    Plotly.restyle(plot, { x, y, z }, plot.data.length - 1).finally(() => (panel.moving = false));
    return;
  }
  const { xaxis, yaxis } = plot._fullLayout;
  const x = xaxis?.l2p(place ? place[0] : moment.time_s ?? NaN);
  const y = place ? yaxis?.l2p(place[1]) : 0;
  cursor.hidden = !(x >= 0 && x <= xaxis._length + 1 && y >= 0 && y <= yaxis._length);
  if (cursor.hidden) return;
  cursor.style.left = `${plot.offsetLeft + xaxis._offset + x}px`;
  cursor.style.top = `${plot.offsetTop + yaxis._offset + y}px`;
  if (!place) cursor.style.height = `${yaxis._length}px`;
}
