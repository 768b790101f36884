"use strict";
// What the filters choose. The rules for a trace's `meta` are those of chart.py.

const ALL = "all";

function readSelection(runs) {
  const keys = [...document.querySelectorAll("select.of-runs")];
  const matches = (run) => keys.every((select, index) => !select.selectedIndex || select.value === run.keys[index]);
  const unit = (name) => document.querySelector(`select.of-units[name=${name}]`)?.value ?? ALL;
  return { runs: runs.filter(matches), population: unit("population"), area: unit("area") };
}

function runsInScope(selection, scope, mostOverlaid) {
  const runs = selection.runs.filter((run) => run.finished);
  if (scope === "case") return runs.filter((run) => run.case === runs[0].case).slice(0, mostOverlaid);
  return scope === "run" ? runs.slice(0, 1) : runs;
}

// `numbers` is the set of runs drawn, in order.
function admits(selection, meta, numbers) {
  const needed = meta.runs ?? (meta.run === undefined ? [] : [Number(meta.run)]);
  return (
    (meta.population ?? selection.population) === selection.population &&
    (meta.area ?? selection.area) === selection.area &&
    needed.every((number) => numbers.has(number)) &&
    (!meta.lead || numbers.values().next().value === meta.run)
  );
}
