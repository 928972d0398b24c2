"use strict";
// Draws what `Chart.spec` describes. The reports and the live page share it.

const CHART_CONFIG = {
  displaylogo: false,
  showTips: false,
  doubleClick: "reset",
  modeBarButtons: [["zoom2d", "resetScale2d"]],
};
const AXIS_STYLE = {
  gridcolor: "#eceff3", zerolinecolor: "#c3cad3", linecolor: "#c3cad3", exponentformat: "none",
  tickangle: 0, ticks: "outside", ticklen: 4, tickcolor: "#c3cad3",
};
const TIME_TICKS = [
  { dtickrange: [null, 999], value: "%H:%M:%S.%1f" },
  { dtickrange: [1000, 59999], value: "%H:%M:%S" },
  { dtickrange: [60000, 86399999], value: "%H:%M\n%-d %b" },
  { dtickrange: [86400000, null], value: "%-d %b\n%Y" },
];
const AXIS_ROOM_PX = 48;
const LEAST_TOP_PX = 24;
const TICK_PITCH_PX = 68;
const CAPTION_INDENT_PX = 70;
let drawings = 0;

// Plotly would shift a number into the reader's time zone, and leaves a text as it is.
function momentOn(time) {
  const startMs = Date.parse(`${time.start}Z`);
  return (seconds) => new Date(startMs + Math.round(1000 * seconds)).toISOString().slice(0, -1);
}

function plotlyFigure(spec, topPx) {
  const layout = {
    font: { family: "system-ui, sans-serif", size: 12, color: "#1c2430" },
    hovermode: "x unified",
    hoverlabel: { namelength: -1 },
    showlegend: true,
    legend: { orientation: "h", traceorder: "normal", x: 0, y: 1, yanchor: "bottom" },
    dragmode: matchMedia("(pointer: coarse)").matches ? false : "zoom", // let a finger scroll
    height: topPx + spec.height_px + AXIS_ROOM_PX,
    margin: { l: 66, r: 22, t: topPx, b: AXIS_ROOM_PX },
    ...structuredClone(spec.layout),
  };
  for (const key of Object.keys(layout).filter((key) => /^[xy]axis/.test(key))) {
    layout[key] = { ...AXIS_STYLE, ...layout[key] };
  }
  layout.yaxis.automargin = true;
  layout.datarevision = ++drawings; // or a second drawing of the same traces forgets their range
  if (!spec.time) return { data: spec.traces, layout, config: { ...CHART_CONFIG, displayModeBar: false } };
  const moment = momentOn(spec.time);
  layout.xaxis = {
    type: "date", range: spec.time.range_s.map(moment), tickformatstops: TIME_TICKS,
    hoverformat: "%-d %b %H:%M:%S.%1f", ...layout.xaxis,
  };
  layout.margin.b += 14; // the date stands under the first time of a day
  layout.height += 14;
  const data = spec.traces.map((trace) => ({ ...trace, x: trace.x.map(moment) }));
  return { data, layout, config: CHART_CONFIG };
}

// Draws twice if need be: a legend that wraps makes the chart taller, not its plot smaller, and a
// narrow plot gets fewer ticks.
async function drawChart(element, spec) {
  element.topPx ??= LEAST_TOP_PX;
  const draw = () => {
    const figure = plotlyFigure(spec, element.topPx);
    figure.layout.width = element.clientWidth;
    figure.layout.xaxis.nticks = element.ticks;
    for (const caption of figure.layout.annotations ?? []) {
      const fittingPx = (element.clientWidth - CAPTION_INDENT_PX) / (0.6 * caption.text.length);
      caption.font = { size: Math.max(7, Math.min(12, fittingPx)) };
    }
    return Plotly.react(element, figure);
  };
  await draw();
  const legendPx = Number(element.querySelector(".legend .bg")?.getAttribute("height") ?? 0);
  const neededPx = Math.max(LEAST_TOP_PX, legendPx + 12);
  const plotPx = Number(element.querySelector(".nsewdrag").getAttribute("width"));
  const ticks = Math.min(12, Math.max(1, Math.round(plotPx / TICK_PITCH_PX)) + 1);
  if (neededPx !== element.topPx || ticks !== element.ticks) {
    Object.assign(element, { topPx: neededPx, ticks });
    await draw();
  }
}
