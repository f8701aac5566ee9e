// A station's time-series page. Every choice is kept in the page's address.

import { DecisionForm } from "./decision_form.js";
import { showPoints } from "./point.js";
import { ask, refresh, setAddress } from "./requests.js";
import { SeriesPlot, asMs } from "./series.js";

const plot = new SeriesPlot();
const controls = document.getElementById("controls");
const form = document.getElementById("decision");
const inAddress = () => new URLSearchParams(location.search);

showPoints(plot);
if (form) {
  const decision = new DecisionForm(form, plot, async () => {
    await refresh();
    document.dispatchEvent(new Event("changed"));
  });
  plot.on("picked", ({ channel, time }) => decision.takePeriod(channel, time, time));
}

plot.on("moved", (period) => setAddress(period, { push: true }));
plot.on("drawn", ({ period }) => {
  [controls.elements.from.value, controls.elements.to.value] = period;
  for (const tab of document.querySelectorAll(".tabs a")) {
    const address = new URL(tab.href);
    for (const name of ["from", "to"]) {
      if (inAddress().has(name)) address.searchParams.set(name, inAddress().get(name));
      else address.searchParams.delete(name);
    }
    tab.href = address;
  }
});

function apply(changes) {
  setAddress(changes, { push: true });
  plot.load(inAddress());
}

controls.addEventListener("submit", (event) => event.preventDefault());
controls.addEventListener("change", ({ target }) => {
  if (target.form === controls) apply({ [target.name]: new FormData(controls).getAll(target.name).filter(Boolean) });
});
controls.addEventListener("click", ({ target: { dataset } }) => {
  if (dataset.along) plot.step(Number(dataset.along));
  if (dataset.days === "all") apply({ from: null, to: null });
  else if (dataset.days && plot.figure) {
    const [first, last] = plot.figure.period.map(asMs);
    const length = Number(dataset.days) * 86_400_000;
    // From the whole record, the newest data are the likeliest to be wanted.
    const end = inAddress().has("to") ? (first + last + length) / 2 : last;
    plot.moveTo(end - length, end);
  }
});
addEventListener("popstate", () => plot.load(inAddress()));

await plot.load(inAddress());
// The server caches long series, so fetching the whole record now speeds up the first zoom out.
if (inAddress().has("from")) {
  const whole = inAddress();
  for (const name of ["from", "to"]) whole.delete(name);
  ask(`${plot.box.dataset.source}?${whole}`).catch(() => {});
}
