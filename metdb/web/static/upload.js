// Takes files and folders that are dropped anywhere on the page.

import { showNotice } from "./requests.js";

const form = document.querySelector("[data-takes-drops]");
const input = form?.querySelector("[type=file]");

async function* filesIn(entry) {
  if (entry.name.startsWith(".")) return;
  if (entry.isFile) return yield await new Promise((resolve, reject) => entry.file(resolve, reject));
  const reader = entry.createReader();
  for (let batch; (batch = await new Promise((resolve, reject) => reader.readEntries(resolve, reject))).length; ) {
    for (const inner of batch) yield* filesIn(inner);
  }
}

async function take({ items }) {
  // The items can be read only until the event's handler first waits.
  const dropped = [...items].filter(({ kind }) => kind === "file").map((item) => [item.webkitGetAsEntry(), item.getAsFile()]);
  const chosen = new DataTransfer();
  for (const [entry, file] of dropped) {
    for await (const each of entry ? filesIn(entry) : [file]) chosen.items.add(each);
  }
  input.files = chosen.files;
  if (input.files.length) form.requestSubmit();
}

if (form) {
  const warning = form.insertAdjacentElement("beforebegin", document.createElement("div"));
  // The server would refuse them too, but only after they had all been sent.
  form.addEventListener("submit", (event) => {
    const limit = Number(form.dataset.limit);
    warning.replaceChildren();
    if ([...input.files].reduce((sum, { size }) => sum + size, 0) <= limit) return;
    event.preventDefault();
    showNotice(warning, `The upload is too large. The limit is ${limit / 1e6} MB at a time.`);
  });
  for (const name of ["sent", "refused"]) form.addEventListener(name, () => form.reset());
  for (const name of ["dragover", "dragleave", "drop"]) {
    addEventListener(name, (event) => {
      if (!event.dataTransfer.types.includes("Files")) return;
      event.preventDefault();
      document.body.classList.toggle("dragging", name === "dragover");
      if (name === "drop") take(event.dataTransfer);
    });
  }
}
