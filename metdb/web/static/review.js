// Steps through the open events without leaving the page.

import { DecisionForm } from "./decision_form.js";
import { showPoints } from "./point.js";
import { refresh } from "./requests.js";
import { SeriesPlot, asMs } from "./series.js";

const ACTIONS = { r: "reject", a: "accept", c: "correct", d: "drift", s: "shift" };
const plot = new SeriesPlot();
const form = document.getElementById("decision");
const decision = form && new DecisionForm(form, plot, advance);
const links = () => [...document.querySelectorAll(".queue a")];
const placeOfCurrent = () => links().findIndex((link) => link.ariaCurrent);
let isMoving = false;
let lastTests;

async function open(address, { push = true } = {}) {
  if (isMoving) return;
  isMoving = true;
  try {
    if (push) history.pushState(null, "", address);
    await refresh(address);
  } finally {
    isMoving = false;
  }
}

function show() {
  const { query, tests } = document.getElementById("event").dataset;
  // The reason is kept for a run of similar events, but must not carry over to another kind.
  if (form && tests !== lastTests) form.elements.reason.value = "";
  lastTests = tests;
  plot.box.hidden = plot.box.nextElementSibling.hidden = !query;
  document.getElementById("point").hidden = true;
  document.querySelector(".queue [aria-current]")?.scrollIntoView({ block: "nearest" });
  plot.query = new URLSearchParams(query);
  decision?.fill({ action: "reject" });
  if (query) plot.load();
}

// After a decision, opens the next event if this one is resolved, or else reloads this one.
async function advance() {
  const place = Math.max(placeOfCurrent(), 0);
  const next = links()[place + 1]?.href;
  const { flag, channel, action } = form.elements;
  const wasOnAllFlags = flag.checked && channel.selectedOptions[0].defaultSelected;
  document.activeElement.blur();
  if (!wasOnAllFlags || action.value === "shift") {
    await open(links()[placeOfCurrent()]?.href ?? location.href, { push: false });
    if (placeOfCurrent() >= 0) return;
  }
  const first = new URL(location);
  first.searchParams.delete("flag");
  await open(next ?? first.href);
}

function step(by) {
  const link = links()[placeOfCurrent() + by];
  if (link) open(link.href);
}

function undo() {
  const latest = document.querySelector("#history .take-back");
  if (latest) latest.open = true;
}

const KEYS = {
  j: () => step(1),
  k: () => step(-1),
  "+": () => plot.step(0, 0.4),
  "=": () => plot.step(0, 0.4),
  "-": () => plot.step(0, 2.5),
  u: undo,
};

document.addEventListener("keydown", (event) => {
  const isTyping = event.target.matches("input:not([type=radio], [type=checkbox]), select, textarea");
  if (isTyping || event.ctrlKey || event.metaKey || event.altKey) return;
  const key = event.key.toLowerCase();
  if (key in KEYS) KEYS[key]();
  else if (key in ACTIONS && decision && !isMoving) decision.choose(ACTIONS[key]);
  else return;
  event.preventDefault();
});
document.addEventListener("click", (event) => {
  const { from, to } = event.target.dataset;
  if (from) plot.moveTo(asMs(from), asMs(to));
  const link = event.target.closest(".queue a");
  if (!link || event.ctrlKey || event.metaKey) return;
  event.preventDefault();
  open(link.href);
});
document.addEventListener("refreshed", show);
addEventListener("popstate", () => open(location.href, { push: false }));
showPoints(plot);
show();
