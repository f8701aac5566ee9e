// Runs the editor's query, and shows or downloads its result.

import { Editor } from "./editor.js";
import { drawFigures } from "./figures.js";
import { post, setAddress, showNotice } from "./requests.js";

const form = document.getElementById("query");
const place = document.getElementById("answer");
const editor = new Editor(form.querySelector(".editor"));
let turn = 0;

function showChosen() {
  for (const part of place.querySelectorAll("[data-as]")) part.hidden = part.dataset.as !== form.elements.as.value;
  if (form.elements.as.value === "plot") drawFigures(place);
}

async function run() {
  const own = ++turn;
  const fields = new FormData(form);
  setAddress({ name: null, ...Object.fromEntries([...fields].map(([name, value]) => [name, value || null])) });
  showNotice(place, "Running…", "information");
  try {
    const { html } = await post(form.getAttribute("action"), fields);
    if (own === turn) place.innerHTML = html;
    showChosen();
  } catch (error) {
    if (own === turn) showNotice(place, error.message);
    editor.mark(Number(/^LINE (\d+):/m.exec(error.message)?.[1]));
  }
}

async function download() {
  const options = { method: "POST", body: new FormData(form), headers: { Accept: "application/json" } };
  const response = await fetch(form.dataset.csv, options);
  if (!response.headers.has("Content-Disposition")) return showNotice(place, (await response.json()).error);
  const href = URL.createObjectURL(await response.blob());
  Object.assign(document.createElement("a"), { href, download: "query.csv" }).click();
}

form.addEventListener("submit", (event) => {
  event.preventDefault();
  if (event.submitter?.name === "download") download().catch((error) => showNotice(place, error.message));
  else run();
});
form.addEventListener("change", ({ target }) => {
  if (target.name !== "as") return;
  setAddress({ as: target.value });
  showChosen();
});
form.addEventListener("keydown", ({ key, ctrlKey, metaKey }) => key === "Enter" && (ctrlKey || metaKey) && run());
if (form.elements.q.value.trim()) run();
