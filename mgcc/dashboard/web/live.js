"use strict";
// Asks the plant for its state a few times a second, and sends it the operator's actions.

const POLL_MS = 200;
const PATIENCE_MS = 3000;
const STATUS_TEXTS = {
  waiting: "Waiting for the schedule and the controller…",
  finished: "The run has finished. This is its last step; the terminal says where its report is.",
  interrupted: "The run was interrupted. This is its last step.",
  failed: "The run failed; the terminal says why. This is its last step.",
};
const byId = (id) => document.getElementById(id);
const pageData = document.querySelector("header").dataset;
const diagramParts = [...document.querySelectorAll(".diagram g")];
const speedInput = byId("pace").elements.speed;
let shown = {};

function setText(element, text) {
  if (element.textContent !== text) element.textContent = text;
}

async function act(action) {
  const headers = { "X-Mgcc-Token": pageData.token };
  try {
    const response = await fetch("action", { method: "POST", headers, body: JSON.stringify(action) });
    setText(byId("refusal"), (await response.json()).refusal ?? "");
  } catch {
    setText(byId("refusal"), "The plant did not answer.");
  }
}

function showStatus(text, isStale, takesActions) {
  setText(byId("status"), text);
  document.body.classList.toggle("stale", isStale);
  byId("controls").disabled = !takesActions;
}

function showUnits(units) {
  units.forEach(([state, output], index) => {
    const row = byId("units").rows[index];
    const button = row.querySelector("button");
    row.className = state;
    setText(row.querySelector(".state"), state);
    setText(row.querySelector(".output"), output);
    button.value = state === "tripped" ? "restore" : "trip";
    setText(button, state === "tripped" ? "Restore" : "Trip");
  });
}

function showDiagram(looks) {
  looks.forEach(([level, reading, flow], index) => {
    const part = diagramParts[index];
    part.classList.replace(part.classList[1], level);
    part.dataset.flow = flow;
    setText(part.querySelector("tspan"), reading);
  });
}

function showEvents(events) {
  const item = (text) => Object.assign(document.createElement("li"), { textContent: text });
  byId("events").replaceChildren(...events.map(item));
}

async function show(view) {
  const pace = view.paused ? "Paused." : `Running at ${view.speed} times real time.`;
  showStatus(STATUS_TEXTS[view.status] ?? pace, false, view.status === "running");
  setText(byId("pause"), view.paused ? "Resume" : "Pause");
  if (view.speed !== shown.speed) speedInput.value = view.speed;
  const before = shown;
  shown = { ...view, widthPx: byId("rolling").clientWidth };
  if (view.step === undefined) return;
  for (const [id, text] of Object.entries(view.readouts)) setText(byId(id), text);
  byId("link").classList.toggle("unsound", !view.link_is_sound);
  setText(byId("waiting"), view.waiting.length ? `In the next step: ${view.waiting.join("; ")}.` : "");
  if (String(view.events) !== String(before.events)) showEvents(view.events);
  if (view.step === before.step && shown.widthPx === before.widthPx) return;
  showUnits(view.units);
  showDiagram(view.looks);
  const elements = document.querySelectorAll(".chart");
  await Promise.all(view.charts.map((spec, index) => drawChart(elements[index], spec)));
}

async function watch() {
  while (!shown.status || ["waiting", "running"].includes(shown.status)) {
    const view = await fetch("state", { signal: AbortSignal.timeout(PATIENCE_MS) })
      .then((response) => response.json())
      .catch(() => null);
    if (view && view.run !== pageData.run) return location.reload(); // a later run has the port
    if (view) await show(view);
    else showStatus("The plant does not answer. What you see is out of date.", true, false);
    document.body.setAttribute("aria-busy", "false");
    await new Promise((resume) => setTimeout(resume, view ? POLL_MS : PATIENCE_MS));
  }
}

byId("pause").addEventListener("click", () => act({ action: shown.paused ? "resume" : "pause" }));
byId("units").addEventListener("click", ({ target }) => {
  if (target.matches("button")) act({ action: target.value, name: target.closest("tr").dataset.name });
});
addEventListener("submit", (event) => {
  event.preventDefault();
  const action = { action: event.submitter.value };
  for (const [key, value] of new FormData(event.target)) action[key] = key === "name" ? value : Number(value);
  act(action);
});
watch();
