// The form that says how to read dropped files, and the chart of their trial load.

import { SeriesPlot } from "./series.js";

const form = document.getElementById("load-options");
const columns = document.getElementById("columns");
const drawn = document.getElementById("drawn");

if (drawn) new SeriesPlot().load(drawn.dataset.query);

// A unit is offered, and never chosen for the user.
function offerUnits(variable) {
  const row = variable.closest("tr");
  const unit = row.querySelector("[name^=unit]");
  const symbols = JSON.parse(columns.dataset.units)[variable.value] ?? [];
  unit.replaceChildren(new Option(symbols.length ? "Choose" : "", ""), ...symbols.map((symbol) => new Option(symbol)));
  unit.disabled = !symbols.length;
}

document.addEventListener("input", ({ target }) => {
  if (target.form !== form) return;
  document.getElementById("confirm").disabled = true;
  document.getElementById("untried").hidden = false;
  target.closest("tr")?.querySelector(".stored").replaceChildren();
  if (target.name.startsWith("holds.")) offerUnits(target);
  if (target.name === "by_columns") {
    for (const part of [columns, ...form.querySelectorAll("[data-by-columns]")]) part.hidden = !target.checked;
  }
});
