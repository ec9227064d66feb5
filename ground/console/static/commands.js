// Hold, resume, go and abort, and the dialog in which a plan is checked and uploaded.

import { $, ask, element, quantity } from "./parts.js";

const LARGEST_PLAN_BYTES = 8 * 2 ** 20;
let ticket = "";
let checks = 0;

async function send(title, path, query) {
  const line = element("li", {}, `${title}: sent, waiting for the answer`);
  $("answers").prepend(line);
  $("answers").scrollTop = 0;
  let answer;
  try {
    answer = await ask(path, query, { method: "POST" });
  } catch (error) {
    answer = { accepted: false, text: `not acknowledged: ${error.message}` };
  }
  line.textContent = `${new Date().toLocaleTimeString("en-GB")} ${title}: ${answer.text}`;
  line.className = answer.accepted ? "accepted" : "error";
}

const row = (...cells) => element("tr", {}, ...cells.map((cell) => element("td", {}, String(cell))));

function showVerdict(answer) {
  const reasons = [
    ...answer.failures.map((text) => element("li", {}, text)),
    ...(answer.warnings ?? []).map((text) => element("li", { className: "warning" }, `Warning: ${text}`)),
  ];
  const className = `verdict ${answer.verified ? "good" : "bad"}`;
  const parts = [element("div", { className }, element("strong", {}, answer.word), element("ul", {}, ...reasons))];
  if ("dv_3sigma_m_s" in answer) {
    const figures = [
      row("Delta-v, 3 sigma", quantity(answer.dv_3sigma_m_s, 3, "m/s")),
      row("Final dispersion, 3 sigma", quantity(answer.final_dispersion_3sigma_m, 2, "m")),
      row("Safe distance", quantity(answer.min_safe_distance_m, 1, "m")),
      ...(answer.ticket ? [row("Starts at", quantity(answer.start_s, 1, "s"))] : []),
    ];
    parts.push(element("table", {}, ...figures));
  }
  const steps = (answer.steps ?? []).map(([number, kind, duration, how]) => row(number, kind, `${duration} s`, how));
  $("verdict").replaceChildren(...parts, element("table", {}, ...steps));
}

function forgetPlan(note = "") {
  ticket = "";
  $("upload").disabled = true;
  $("verdict").replaceChildren(note);
  return ++checks;
}

async function check() {
  const [file] = $("plan-file").files;
  const thisCheck = forgetPlan(file ? "Verifying…" : "Choose a plan file first.");
  if (!file) return;
  let answer;
  try {
    if (file.size > LARGEST_PLAN_BYTES) throw new Error(`${file.name} is over 8 MiB, so it is no plan`);
    const body = await file.arrayBuffer();
    answer = await ask("plan", { name: file.name, lead: $("lead").value }, { method: "POST", body });
  } catch (error) {
    const changed = error.name === "NotReadableError";
    answer = { word: "NOT CHECKED", failures: [changed ? `${file.name} has changed: choose it again` : error.message] };
  }
  if (thisCheck !== checks) return;
  showVerdict(answer);
  ticket = answer.ticket ?? "";
  $("upload").disabled = !ticket;
  $("upload").textContent = answer.verified || !ticket ? "Upload and activate" : "Upload all the same";
}

export function offerGo(withinS) {
  $("go").hidden = withinS === undefined;
  const words = `Go (${quantity(withinS, 0, "s")} left)`;
  if ($("go").textContent !== words) $("go").textContent = words;
}

export function startCommands(about) {
  $("commands").hidden = !about.live;
  for (const button of $("commands").querySelectorAll("button")) button.disabled = !about.may_command;
  if (!about.may_command) $("answers").append(element("li", {}, "To command, open the whole address, with its token."));
  for (const button of document.querySelectorAll("dialog .close")) {
    button.onclick = () => button.closest("dialog").close();
  }
  $("hold").onclick = () => send("Hold", "command/hold");
  $("resume").onclick = () => send("Resume", "command/resume");
  $("go").onclick = () => send("Go", "command/go");
  $("abort").onclick = () => $("abort-dialog").showModal();
  $("confirm-abort").onclick = () => {
    $("abort-dialog").close();
    send("Abort", "command/abort");
  };
  $("open-plan").onclick = () => $("plan-dialog").showModal();
  $("plan-file").onclick = () => {
    $("plan-file").value = ""; // or the same file, chosen again, would not be read again
    forgetPlan();
  };
  $("plan-file").onchange = $("check").onclick = check;
  $("lead").oninput = () => forgetPlan();
  $("upload").onclick = () => {
    $("plan-dialog").close();
    send($("plan-file").files[0].name, "upload", { ticket });
  };
}
