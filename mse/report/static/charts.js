"use strict";
// Draws each plot with the traces that the filters admit.

const PLOT_CONFIG = { displayModeBar: false, showTips: false };
const LEGEND = { symbol: 45, character: 6, row: 19, indent: 70 }; // pixels
const TOUCH_SCREEN = matchMedia("(pointer: coarse)").matches; // where a drag should scroll the page, not zoom

function drawChart(figure, chart, selection, data) {
  const plot = figure.querySelector(".plot");
  const apart = figure.matches(".apart");
  const most = Math.min(data.mostOverlaid, apart ? mostPanelsAcross(plot.clientWidth) : Infinity);
  const runs = runsInScope(selection, chart.scope, most);
  const layout = {
    ...structuredClone({ ...data.layout, ...chart.layout }), // plotly writes its ranges into what it is given
    width: plot.clientWidth,
    ...(TOUCH_SCREEN && { dragmode: false }),
  };
  const { traces, notes } = (apart && runs.length ? inPanels : overlaid)(chart, layout, runs, selection, data);
  figure.querySelector(".showing").textContent = traces.length
    ? describe(chart, notes, runs, selection, data.runs)
    : "Nothing to draw for this choice.";
  return Plotly.react(plot, traces, layout, PLOT_CONFIG);
}

// The traces of a single panel, and which unit they are of. It finishes the layout.
function overlaid(chart, layout, runs, selection, data) {
  const numbers = new Set(runs.map((run) => run.number));
  const traces = listedOnce(chart.traces.filter((trace) => admits(selection, trace.meta ?? {}, numbers)));
  layout.height = chart.height + chart.rowHeight * traces.length + legendHeight(traces, layout.width);
  if (data.runs.length === 1 && chart.scope !== "run") layout.showlegend = false;
  const reaches = traces.map((trace) => trace.meta?.reach).filter(Boolean);
  if (reaches.length) {
    ["xaxis", "yaxis"].forEach((name, side) => (layout[name].range = [0, Math.max(...reaches.map((ends) => ends[side]))]));
  }
  const notes = [];
  for (const noun of ["population", "area"]) {
    const filtered = document.querySelector(`select.of-units[name=${noun}]`) && traces[0]?.meta?.[noun];
    if (filtered && selection[noun] !== ALL) notes.push(`${noun} ${selection[noun]}`);
    else if (filtered && traces[0].meta.worst) {
      const worst = new Set(traces.map((trace) => trace.meta.worst));
      notes.push(`${noun} ${[...worst].join(" or ")}${worst.size > 1 ? ", whichever is" : ","} the worst`);
    } else if (filtered && chart.scope === "case") notes.push(`all ${noun}s`);
  }
  return { traces, notes };
}

// Room for the legend's rows beyond the first, which plotly would otherwise take from the plot.
function legendHeight(traces, width) {
  let rows = 0;
  let used = 0;
  for (const { name } of traces.filter((trace) => trace.showlegend && trace.name)) {
    const needed = LEGEND.symbol + LEGEND.character * name.length;
    if (used && used + needed > width - LEGEND.indent) [rows, used] = [rows + 1, 0];
    used += needed;
  }
  return LEGEND.row * rows;
}

// A procedure has one entry in the legend, however many traces it has.
function listedOnce(traces) {
  const named = new Set();
  return traces.map((trace) => {
    const showlegend = trace.showlegend !== false && !named.has(trace.name);
    if (showlegend) named.add(trace.name);
    return { ...trace, showlegend };
  });
}

// Says what is drawn, and which runs if the plot cannot hold all that were chosen.
function describe(chart, notes, runs, selection, everyRun) {
  const parts = [...notes];
  if (chart.scope === "run" && everyRun.length > 1) parts.push(...new Set([runs[0].label, runs[0].conditions]));
  if (chart.scope === "case" && everyRun.some((run) => run.case !== runs[0].case)) parts.push(runs[0].conditions);
  const chosen = selection.runs.filter((run) => run.finished).length;
  if (runs.length < chosen) parts.push(`${runs.length} of ${chosen} runs; filter for others`);
  const text = parts.filter(Boolean).join(" · ");
  return text && `Showing ${text}`;
}

// To fit their boxes, or to share a printed page of this width.
function resizeCharts(pageWidth) {
  for (const plot of document.querySelectorAll(".js-plotly-plot")) {
    const wanted = pageWidth ? pageWidth / (plot.closest(".wide, .apart") ? 1 : 2) - 12 : plot.clientWidth;
    if (wanted && wanted !== plot.layout.width) Plotly.relayout(plot, { width: wanted });
  }
}

async function chartAsSvg(figure) {
  const plot = figure.querySelector(".plot");
  const { width, height } = plot.layout;
  const url = await Plotly.toImage(plot, { format: "svg", width, height });
  return new Blob([decodeURIComponent(url.slice(url.indexOf(",") + 1))], { type: "image/svg+xml" });
}
