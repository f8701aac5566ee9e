// What every page does: sends its forms, copies commands and watches running work.

import { ask, post, refresh, setAddress, showNotice } from "./requests.js";

const WATCH_MS = 700;

// The token is now in a cookie, and an address that is sent to a colleague must not carry it.
setAddress({ token: null });

function outcomeOf(form) {
  if (!form.nextElementSibling?.matches(".outcome")) {
    form.after(Object.assign(document.createElement("div"), { className: "outcome" }));
  }
  return form.nextElementSibling;
}

document.addEventListener("submit", async (event) => {
  const form = event.target;
  if (event.defaultPrevented || form.getAttribute("method") !== "post") return;
  event.preventDefault();
  if (form.ariaBusy === "true") return;
  form.ariaBusy = "true";
  const outcome = outcomeOf(form);
  const address = event.submitter?.getAttribute("formaction") ?? form.getAttribute("action");
  const slow = setTimeout(() => showNotice(outcome, form.dataset.waiting ?? "Working…", "information"), 600);
  try {
    const answer = await post(address, new FormData(form, event.submitter)).finally(() => clearTimeout(slow));
    form.dispatchEvent(new CustomEvent("sent", { detail: answer }));
    if (answer.go) return location.assign(answer.go);
    outcome.replaceChildren();
    // The server has escaped all users' text in what it sends as html.
    (document.getElementById("outcome") ?? outcome).innerHTML = answer.html;
    await refresh();
    document.dispatchEvent(new Event("changed"));
  } catch (error) {
    showNotice(outcome, error.message);
    form.dispatchEvent(new CustomEvent("refused", { detail: error }));
  } finally {
    form.ariaBusy = "false";
  }
});

document.addEventListener("change", ({ target }) => {
  if (target.form?.matches("[data-sends-itself]")) target.form.requestSubmit();
});

document.addEventListener("click", async ({ target }) => {
  if (!target.matches("[data-copy]")) return;
  const code = target.previousElementSibling;
  getSelection().selectAllChildren(code);
  // Without HTTPS a browser offers no clipboard, so the text is left selected for Ctrl-C.
  const isCopied = await navigator.clipboard?.writeText(code.textContent).then(() => true, () => false);
  target.textContent = isCopied ? "Copied" : "Ctrl-C";
});

document.addEventListener("toggle", ({ target }) => {
  if (target.open && target.matches(".take-back")) target.querySelector("[name=reason]").focus();
}, true);

async function watch(job) {
  const answer = await ask(job.dataset.job).catch((error) => showNotice(job, error.message));
  if (!answer) return;
  if (!answer.running) return location.reload();
  job.querySelector(".stage-name").textContent = answer.stage;
  job.querySelector("progress").value = answer.share ?? 0;
  setTimeout(watch, WATCH_MS, job);
}
document.querySelectorAll("[data-job]").forEach(watch);
