"use strict";
// Draws a report's charts from the top down, and keeps their time axes together.

const charts = [...document.querySelectorAll(".chart")].map((element) => ({
  element,
  spec: JSON.parse(element.nextElementSibling.textContent),
  drawnWidth: 0,
}));
let sharedRange = null;

function showSharedRange() {
  for (const { element, spec, drawnWidth } of charts) {
    if (!spec.time || !drawnWidth || !sharedRange) continue;
    if (String(element.layout.xaxis.range) !== String(sharedRange)) {
      Plotly.relayout(element, { "xaxis.range": [...sharedRange] });
    }
  }
}

function followZoom(element) {
  element.on("plotly_relayout", (change) => {
    const range = element.layout.xaxis.range;
    const moved = Object.keys(change).some((key) => key.startsWith("xaxis."));
    if (moved && String(range) !== String(sharedRange)) {
      sharedRange = [...range];
      showSharedRange();
    }
  });
}

async function drawVisibleCharts() {
  for (const chart of charts) {
    const { element, spec, drawnWidth } = chart;
    if (element.closest("details:not([open])") || element.clientWidth === drawnWidth) continue;
    chart.drawnWidth = element.clientWidth;
    await drawChart(element, spec);
    if (spec.time && !drawnWidth) followZoom(element);
    await new Promise((resume) => setTimeout(resume)); // the reader can scroll meanwhile
  }
  showSharedRange();
}

let drawing = Promise.resolve();
function redraw() {
  document.body.setAttribute("aria-busy", "true");
  const turn = drawing.then(drawVisibleCharts).then(() => {
    if (drawing === turn) document.body.setAttribute("aria-busy", "false");
  });
  drawing = turn;
}

addEventListener("resize", redraw);
addEventListener("toggle", redraw, true);
redraw();
