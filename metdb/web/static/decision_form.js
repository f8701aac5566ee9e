// The decision form. A decision can be confirmed only if it is unchanged since its preview.

import { asMs } from "./series.js";
import { post, showNotice } from "./requests.js";

const SLOW_MS = 1500;

export class DecisionForm {
  #previewNumber = 0;
  #seen = null;
  #isDrawn = false;

  constructor(form, plot, afterDeciding) {
    Object.assign(this, { form, plot, afterDeciding, fields: form.elements });
    this.preview = document.getElementById("preview");
    this.outcome = document.getElementById("outcome");
    form.addEventListener("input", ({ target }) => this.#edited(target.name));
    form.addEventListener("submit", (event) => {
      event.preventDefault();
      if (event.submitter?.name === "confirm") this.#confirm();
      else this.showPreview();
    });
    form.addEventListener("keydown", async (event) => {
      if (event.key === "Escape") event.target.blur();
      if (event.key !== "Enter" || !event.target.matches("input") || event.repeat) return;
      event.preventDefault();
      if (event.target.name === "reason" && this.#seen !== null) this.#confirm();
      else await this.showPreview();
    });
    plot.on("selected", ({ channel, from, to }) => this.takePeriod(channel, from, to));
    plot.on("moved", () => (this.#isDrawn = false));
    document.addEventListener("changed", () => this.#discardPreview());
    this.#showFields();
  }

  fill(values) {
    for (const [name, value] of Object.entries(values)) this.fields[name].value = value;
    this.#changed();
  }

  takePeriod(channel, first, last) {
    if (this.fields.flag) this.fields.flag.checked = false;
    this.fill({ channel, first, last });
  }

  // For the keyboard: picks an action, and moves to the first field that it needs.
  choose(action) {
    this.fill({ action });
    const needed = this.form.querySelector("[data-for]:enabled [data-first]");
    (needed ?? this.fields.reason).select();
    (needed ?? this.fields.reason).focus();
    if (!needed) this.showPreview();
  }

  async showPreview() {
    const number = this.#discardPreview();
    try {
      const answer = await this.#send(`${this.form.dataset.preview}?${this.plot.query}`);
      if (number !== this.#previewNumber) return;
      this.outcome.replaceChildren();
      this.preview.innerHTML = answer.html;
      await this.plot.show(answer.figure);
      this.#isDrawn = true;
      if (number !== this.#previewNumber) return this.#restore();
      this.#seen = answer.seen;
      this.fields.confirm.disabled = false;
      if (this.form.contains(document.activeElement)) this.fields.reason.focus();
    } catch (error) {
      if (number === this.#previewNumber) showNotice(this.preview, error.message);
    }
  }

  async #confirm() {
    this.fields.reason.setCustomValidity(this.fields.reason.value.trim() ? "" : "Give a reason. It goes in the log.");
    if (!this.fields.reason.reportValidity()) return;
    const seen = this.#seen;
    this.#discardPreview();
    this.form.inert = true;
    try {
      this.outcome.innerHTML = (await this.#send(this.form.getAttribute("action"), { seen })).html;
      this.preview.replaceChildren();
      this.#isDrawn = false;
      // Clear the amounts, since a correction that is confirmed twice would be applied twice.
      for (const input of this.form.querySelectorAll("[data-for] input:not([type])")) input.value = "";
      await this.afterDeciding();
    } catch (error) {
      showNotice(this.preview, error.message);
      this.#restore();
    }
    this.form.inert = false;
  }

  async #send(address, more = {}) {
    const body = new FormData(this.form);
    for (const name in more) body.set(name, more[name]);
    this.form.ariaBusy = "true";
    const slow = setTimeout(showNotice, SLOW_MS, this.preview, "Waiting for the archive. Decisions are recorded after a running load or build.", "information");
    try {
      return await post(address, body);
    } finally {
      clearTimeout(slow);
      this.form.ariaBusy = "false";
    }
  }

  #edited(name) {
    if (name === "reason") return this.fields.reason.setCustomValidity("");
    if (["first", "last"].includes(name) && this.fields.flag) this.fields.flag.checked = false;
    this.#changed();
  }

  #changed() {
    this.#discardPreview();
    this.#showFields();
    this.#restore();
    const { channel, first, last } = this.fields;
    const end = last.value.length === 10 ? `${last.value} 23:59` : last.value;
    const isWhole = [first.value, end].every((time) => time.length >= 10 && Number.isFinite(asMs(time)));
    // Shading all the time between scattered flags would overstate what is decided.
    const isScattered = this.fields.flag?.matches(":checked:enabled[data-is-scattered]");
    this.plot.shade(isWhole && !isScattered ? { channel: channel.disabled ? "" : channel.value, from: first.value, to: end } : null);
  }

  #restore() {
    if (this.#isDrawn) this.plot.load();
    this.#isDrawn = false;
  }

  #discardPreview() {
    this.#seen = null;
    this.fields.confirm.disabled = true;
    this.preview.replaceChildren();
    return ++this.#previewNumber;
  }

  #showFields() {
    const action = this.fields.action.value;
    for (const part of this.form.querySelectorAll("[data-for]")) {
      part.hidden = part.disabled = !part.dataset.for.split(" ").includes(action);
    }
    this.fields.channel.disabled = action === "shift";
  }
}
