"use strict";
// Unpacks the data, and wires up the page. `data-state` on the body is "ready" when every plot is drawn.

const PRINT_WIDTH = 1110; // pixels across an A4 or Letter page, less its margins, at the zoom that report.css sets

function unpacked(base64) {
  const text = atob(base64);
  const bytes = new Uint8Array(text.length);
  for (let index = 0; index < text.length; index++) bytes[index] = text.charCodeAt(index);
  return new Response(new Blob([bytes]).stream().pipeThrough(new DecompressionStream("gzip")));
}

const documentRead = new Promise((resolve) => addEventListener("DOMContentLoaded", resolve));

// Each plot's data are unpacked when it is first drawn.
const charts = [];
function chartAt(index) {
  return (charts[index] ??= unpackedChart(index));
}

async function unpackedChart(index) {
  const chart = await unpacked(document.querySelectorAll(".plot-data")[index].textContent).json();
  if (!chart.source) return chart;
  const names = [...document.querySelectorAll("figure")].map((figure) => figure.dataset.name);
  return { ...chart, traces: (await chartAt(names.indexOf(chart.source))).traces };
}

function save(blob, name) {
  const link = Object.assign(document.createElement("a"), { href: URL.createObjectURL(blob), download: name });
  link.click();
  setTimeout(() => URL.revokeObjectURL(link.href), 60_000);
}

async function onClick({ target }, data) {
  const button = target.closest("button");
  if (button?.matches(".csv")) {
    const byteOrderMark = "\ufeff"; // without it, Excel misreads accents
    const text = await unpacked(button.dataset.packed).text();
    const marked = /[^\x00-\x7f]/.test(text) ? byteOrderMark + text : text;
    save(new Blob([marked], { type: "text/csv" }), `${button.dataset.name}.csv`);
  } else if (button?.matches(".svg")) {
    const figure = button.closest("figure");
    save(await chartAsSvg(figure), `${figure.dataset.name}.svg`);
  } else if (button?.matches(".panels")) {
    const apart = button.closest("figure").classList.toggle("apart");
    button.setAttribute("aria-pressed", apart);
    await update(data);
  } else if (target.closest("th")) {
    sortBy(target.closest("th"));
  }
}

// Plots in view come first, and the page answers between plots. A newer update overtakes an older one.
let latestUpdate = 0;
async function update(data) {
  const thisUpdate = ++latestUpdate;
  const selection = readSelection(data.runs);
  document.body.dataset.state = "drawing";
  for (const select of document.querySelectorAll("select")) select.classList.toggle("active", select.selectedIndex > 0);
  document.getElementById("no-runs").hidden = !data.runs.length || selection.runs.some((run) => run.finished);
  filterTables(selection);

  await documentRead;
  const jobs = [...document.querySelectorAll("figure")].map((figure, index) => {
    const { top, bottom } = figure.getBoundingClientRect();
    return { figure, index, distance: Math.max(top - innerHeight, -bottom, 0) };
  });
  for (const { figure, index } of jobs.sort((a, b) => a.distance - b.distance)) {
    try {
      const chart = await chartAt(index);
      if (thisUpdate !== latestUpdate) return;
      await drawChart(figure, chart, selection, data);
    } catch (error) {
      console.error(error);
      figure.querySelector(".showing").textContent = "This plot could not be drawn.";
    }
    await new Promise((resolve) => setTimeout(resolve));
    if (thisUpdate !== latestUpdate) return;
  }
  resizeCharts();
  document.body.dataset.state = "ready";
}

async function start() {
  const data = JSON.parse(document.getElementById("data").textContent);
  document.addEventListener("click", (event) => onClick(event, data));
  const filters = document.getElementById("filters");
  filters?.addEventListener("change", () => update(data));
  filters?.addEventListener("reset", () => setTimeout(() => update(data)));

  let pending;
  addEventListener("resize", () => {
    clearTimeout(pending);
    pending = setTimeout(resizeCharts, 100);
  });
  addEventListener("beforeprint", () => resizeCharts(PRINT_WIDTH));
  addEventListener("afterprint", () => resizeCharts());
  await update(data);
}

start();
