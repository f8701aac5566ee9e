// The site file's editor. The text is checked as it is typed.

import { Editor } from "./editor.js";
import { post, showNotice } from "./requests.js";

const PAUSE_MS = 500;
const form = document.getElementById("site");
const verdict = document.getElementById("verdict");
const saved = document.getElementById("saved");
const editor = new Editor(form.querySelector(".editor"));
let savedText = editor.text.value;
let sentText;
let timer;

function showError({ message, line }) {
  showNotice(verdict, message);
  editor.mark(line);
  if (!line) return;
  const button = Object.assign(document.createElement("button"), { className: "small", textContent: `Go to line ${line}` });
  button.addEventListener("click", () => editor.goTo(line));
  verdict.querySelector("p").append(" ", button);
}

async function check() {
  const text = editor.text.value;
  const answer = await post(form.dataset.check, new FormData(form)).catch((error) => error);
  if (text !== editor.text.value) return;
  if (answer instanceof Error) return showError(answer);
  editor.mark(null);
  if (answer.questions.length) showNotice(verdict, ["Still to be filled in:", ...answer.questions].join("\n"), "warning");
  else showNotice(verdict, "The file is well formed. A build will check it against the data.", "pass");
}

form.addEventListener("input", () => {
  saved.textContent = "Not saved";
  clearTimeout(timer);
  timer = setTimeout(check, PAUSE_MS);
});
form.addEventListener("submit", () => {
  clearTimeout(timer);
  sentText = editor.text.value;
});
form.addEventListener("sent", ({ detail }) => {
  savedText = sentText;
  form.elements.version.value = detail.version;
  saved.textContent = savedText === editor.text.value ? "Saved" : "Not saved";
});
form.addEventListener("refused", ({ detail }) => showError(detail));
form.addEventListener("keydown", (event) => {
  if (event.key !== "s" || !(event.ctrlKey || event.metaKey)) return;
  event.preventDefault();
  form.requestSubmit();
});
document.addEventListener("changed", check);
addEventListener("beforeunload", (event) => editor.text.value !== savedText && event.preventDefault());
check();
