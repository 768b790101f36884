"use strict";
// A chart side by side: a row of panels for each unit, and a column for each run. panels.py does the same.

const PANEL = { leastWidth: 125, axisWidth: 60, character: 6.2, titleLine: 15, roomForFiveYears: 250 }; // pixels

const axisName = (letter, index) => (index ? `${letter}${index + 1}` : letter);
const escaped = (text) => text.replaceAll("&", "&amp;").replaceAll("<", "&lt;").replaceAll("%{", "%&#123;");

function mostPanelsAcross(width) {
  return Math.max(Math.floor((width - PANEL.axisWidth) / PANEL.leastWidth), 1);
}

function wrapped(text, characters) {
  const lines = [];
  for (const word of text.split(" ")) {
    if (lines.length && `${lines.at(-1)} ${word}`.length <= characters) lines.push(`${lines.pop()} ${word}`);
    else lines.push(word);
  }
  return lines.map(escaped);
}

// Labels for a narrow panel, a quarter of the way in from each end, so that they meet neither each other nor the next panel's.
function twoYears(traces) {
  const ends = traces.filter((trace) => trace.dx).flatMap(({ x0, dx, y }) => [x0, x0 + dx * (y.length - 1)]);
  const [first, last] = [Math.min(...ends), Math.max(...ends)];
  const step = last - first >= 35 ? 5 : 1;
  return [...new Set([0.25, 0.75].map((share) => step * Math.round((first + share * (last - first)) / step)))];
}

function inPanels(chart, layout, runs, selection, data) {
  const [noun, everyUnit] = chart.panels;
  const units = selection[noun] === ALL ? everyUnit.slice(0, data.panels.mostRows) : [selection[noun]];
  const traces = chart.traces.flatMap((trace) => {
    const [row, column] = [units.indexOf(trace.meta[noun] ?? ALL), runs.findIndex((run) => run.number === trace.meta.run)];
    return row < 0 || column < 0 ? [] : [{ ...trace, xaxis: axisName("x", column), yaxis: axisName("y", row) }];
  });
  const [across, down] = [runs.map((_, index) => axisName("x", index)), units.map((_, index) => axisName("y", index))];
  const { xaxis, yaxis, shapes } = structuredClone(layout);
  const rowTitle = (unit) => (unit === ALL ? "" : escaped(`${noun[0].toUpperCase()}${noun.slice(1)} ${unit}`));
  const width = (layout.width - PANEL.axisWidth) / runs.length;
  const years = width < PANEL.roomForFiveYears ? { tickvals: twoYears(traces) } : { nticks: 5 };
  const ticks = { ...years, tickangle: 0, ticklabeloverflow: "hide past domain" };
  for (const name of across) layout[`xaxis${name.slice(1)}`] = { ...structuredClone(xaxis), ...ticks };
  units.forEach((unit, row) => {
    layout[`yaxis${down[row].slice(1)}`] = { ...structuredClone(yaxis), title: { ...yaxis.title, text: rowTitle(unit) } };
  });
  const characters = width / PANEL.character - 1;
  const titles = runs.map((run) => wrapped(run.label, characters));
  const place = { x: 0.5, y: 1, yref: "paper", yanchor: "bottom", showarrow: false };
  layout.annotations = titles.map((lines, column) => ({ ...place, xref: `${across[column]} domain`, text: lines.join("<br>") }));
  layout.shapes = shapes.flatMap((shape) =>
    shape.type === "rect" ? across.map((xref) => ({ ...shape, label: {}, xref })) : down.map((yref) => ({ ...shape, label: {}, yref })),
  );
  layout.grid = { rows: units.length, columns: runs.length, pattern: "coupled", xgap: 0.06, ygap: 0.1 };
  layout.margin.t = 12 + PANEL.titleLine * Math.max(...titles.map((lines) => lines.length));
  layout.height = layout.margin.t + 50 + data.panels.rowHeight * Math.max(units.length, 1.6);
  layout.showlegend = false;
  const more = units.length < everyUnit.length && selection[noun] === ALL;
  return { traces, notes: [yaxis.title.text, more && `the first ${units.length} ${noun}s; filter for others`] };
}
