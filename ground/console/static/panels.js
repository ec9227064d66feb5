// The header's numbers, and the health, table and events beside the plots.

import { $, ask, element, quantity } from "./parts.js";

const MOST_EVENTS_SHOWN = 400;
const ACTIVITIES = { hold: "Holding", resume: "Resuming", retreat: "Retreating" };
const MODES = { standby: "Standby", complete: "Complete", aborted: "Aborted" };
let events = [];
const shown = {};

// Elements are made again only when what they say has changed, so that a click on one is not lost.
function renew(id, content, make) {
  const key = JSON.stringify(content);
  if (shown[id] === key) return false;
  shown[id] = key;
  $(id).replaceChildren(...make());
  return true;
}

function reveal(line) {
  if (!line) return;
  const list = line.parentElement;
  const bottom = line.offsetTop + line.offsetHeight - list.clientHeight;
  list.scrollTop = Math.min(Math.max(list.scrollTop, bottom), line.offsetTop);
}

const spaced = (name) => name.replaceAll("_", " ");

export function showMoment(status) {
  const { moment } = status;
  const step = moment.table?.steps[moment.step - 1];
  const onTable = step ? `Step ${step[0]}: ${step[1]}` : moment.step ? `Step ${moment.step}` : "Flying";
  $("time").textContent = quantity(moment.time_s, 1, "s");
  $("doing").textContent = moment.mode ? (MODES[moment.mode] ?? ACTIVITIES[moment.activity] ?? onTable) : "–";
  $("range").textContent = quantity(moment.range_m, moment.range_m < 1e4 ? 1 : 0, "m");
  $("range-rate").textContent = quantity(moment.range_rate_m_s, 3, "m/s");
  const unit = moment.budget_m_s ? `of ${moment.budget_m_s} m/s` : "m/s";
  $("delta-v").textContent = quantity(moment.delta_v_m_s, 3, unit);

  $("propellant").parentElement.hidden = moment.propellant_kg === undefined;
  const tank = moment.tank_kg ? `of ${moment.tank_kg} kg` : "kg";
  $("propellant").textContent = quantity(moment.propellant_kg, moment.tank_kg && moment.tank_kg < 1 ? 4 : 2, tank);

  const counts = { ...moment.counts, cycles_that_this_console_missed: status.lost_here };
  const troubles = Object.entries(counts).flatMap(([name, count]) => (count ? [`${spaced(name)}: ${count}`] : []));
  const lines = [
    moment.tripped?.length ? ["error", `Tripped: ${moment.tripped.map(spaced).join(", ")}`] : null,
    moment.inhibited?.length ? ["warning", `Inhibited: ${moment.inhibited.map(spaced).join(", ")}`] : null,
    moment.closed_nozzles?.length ? ["error", `Closed nozzles: ${moment.closed_nozzles.join(", ")}`] : null,
    troubles.length ? ["warning", troubles.join("; ").replace(/^./, (first) => first.toUpperCase())] : null,
  ].filter(Boolean);
  if (!lines.length && moment.counts) lines.push(["accepted", "No alarm; loop and links are sound"]);
  if (!lines.length) lines.push(["", moment.mode ? "No alarm; loop and links not yet reported" : "Not known"]);
  const left = quantity(Math.max(moment.go_by_s - moment.time_s, 0), 0, "s");
  if (moment.go_by_s > 0) lines.push(["warning", `Waiting for go; it retreats in ${left}`]);
  const captured = moment.docking?.captured ?? null;
  if (captured !== null) lines.push(captured ? ["accepted", "Contact: captured"] : ["error", "Contact: not captured"]);
  renew("alarms", lines, () => lines.map(([className, text]) => element("li", { className }, text)));

  const next = moment.scheduled_hash ? `, then ${moment.scheduled_hash.slice(0, 12)}` : "";
  $("table-name").textContent = moment.table ? `Table ${moment.table.name}${next}` : "No table";
  const makeSteps = () =>
    (moment.table?.steps ?? []).map(([number, kind, duration, how]) => {
      const words = element("span", {}, `${kind}, ${duration} s `, element("small", {}, how));
      return element("li", { className: number === moment.step ? "active" : "" }, element("span", {}, number), words);
    });
  if (renew("steps", [moment.table?.name, moment.step], makeSteps)) reveal($("steps").querySelector(".active"));
}

// Fills the docking view's table, and gives its title.
export function showDocking(place, docking) {
  const missed = docking?.captured === null ? "warning" : "error"; // the limits bind only at contact
  const rows = (docking?.rows ?? []).map(([title, value, unit, limit, isMet]) => {
    const shownValue = element("td", { className: isMet ? "accepted" : missed }, quantity(value, 3, unit));
    return element("tr", {}, element("td", {}, title), shownValue, element("td", {}, limit));
  });
  place.replaceChildren(element("table", {}, ...rows));
  if (!docking) return "There is no estimate yet";
  if (docking.captured !== null) return `At contact: ${docking.captured ? "captured" : "not captured"}`;
  return `By the estimate, ${quantity(docking.distance_m, 2, "m")} along the port's axis`;
}

export function forgetEvents() {
  events = [];
}

export async function showEvents(status, time, jumpTo) {
  if (status.events > events.length) events.push(...(await ask("events", { after: events.length })));
  const listed = events.filter(([, name]) => name !== "pulse_fired" || $("show-pulses").checked);
  const past = listed.filter(([at]) => at <= time + 1e-6).length;
  const first = Math.max(Math.min(past - MOST_EVENTS_SHOWN / 2, listed.length - MOST_EVENTS_SHOWN), 0);
  const makeLines = () =>
    listed.slice(first, first + MOST_EVENTS_SHOWN).map(([at, , severity, text], index) => {
      const className = `${severity} ${first + index < past ? "" : "later"}`;
      const onclick = () => jumpTo(at);
      const onkeydown = (key) => key.key === "Enter" && onclick();
      const cells = [element("span", {}, quantity(at, 1, "")), element("span", {}, text)];
      return element("li", { className, onclick, onkeydown, tabIndex: 0, title: "Go to this moment" }, ...cells);
    });
  const note = `${status.events_left_out} more of the frequent events are only in the log.`;
  const withNote = () => [...makeLines(), ...(status.events_left_out ? [element("li", {}, note)] : [])];
  if (renew("events", [status.generation, listed.length, past, note], withNote)) {
    reveal($("events").children[past - first - 1]);
  }
}
