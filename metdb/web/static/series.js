// The time-series chart. It fetches its data again whenever its period changes.

import { CONFIG, fitToBox } from "./figures.js";
import { ask } from "./requests.js";

const MINUTE_MS = 60_000;
const PANEL_REM = 6.5;
const SETTLE_MS = 120;
const WIDEST = ["1800-01-02", "2200-12-30"];

// Times are in the station's standard time. Treating them as UTC avoids the browser's time zone.
export const asMs = (time) => Date.parse(`${time.length > 10 ? time.replace(" ", "T") : `${time}T00:00`}Z`);
export const asText = (ms) => new Date(ms).toISOString().slice(0, 19).replace("T", " ").replace(/:00$/, "");

// Sends "moved" and "picked" (a point) and "selected" (a range) from its element.
export class SeriesPlot {
  #request;
  #timer;
  #shade = null;

  constructor() {
    this.box = document.getElementById("series");
    this.canvas = this.box.querySelector(".canvas");
    this.caption = document.getElementById("caption");
    this.query = new URLSearchParams();
    fitToBox(this.canvas);
    document.getElementById("drag")?.addEventListener("change", () => this.#restyle());
    document.addEventListener("changed", () => this.load());
  }

  on(name, listener) {
    this.box.addEventListener(name, ({ detail }) => listener(detail));
  }

  async load(query = this.query) {
    this.query = new URLSearchParams(query);
    this.#request?.abort();
    const { signal } = (this.#request = new AbortController());
    this.box.ariaBusy = "true";
    try {
      await this.draw(await ask(`${this.box.dataset.source}?${this.query}`, { signal }));
    } catch (error) {
      if (signal.aborted) return;
      // An old chart under a new heading would mislead.
      Plotly.purge(this.canvas);
      this.#say(error.message, "failing");
    }
    this.box.ariaBusy = "false";
  }

  async draw(figure) {
    const isNew = !this.canvas.data;
    this.figure = figure;
    this.#say(figure.caption);
    this.box.style.minHeight = `${4 + PANEL_REM * figure.panels.length}rem`;
    await Plotly.react(this.canvas, figure.data, { ...figure.layout, ...this.#style() }, { ...CONFIG, scrollZoom: true });
    if (isNew) this.#listen();
    this.#send("drawn", figure);
  }

  // Shows a figure that did not come from `load`, such as a decision's preview.
  async show(figure) {
    this.#request?.abort();
    await this.draw(figure);
    this.box.ariaBusy = "false";
  }

  moveTo(firstMs, lastMs) {
    const short = Math.max(0, MINUTE_MS - (lastMs - firstMs)) / 2;
    const unit = lastMs - firstMs > 60 * MINUTE_MS ? MINUTE_MS : 1000;
    const rounded = (ms) => asText(Math.round(ms / unit) * unit);
    const period = {
      from: rounded(Math.max(firstMs - short, asMs(WIDEST[0]))),
      to: rounded(Math.min(lastMs + short, asMs(WIDEST[1]))),
    };
    for (const name in period) this.query.set(name, period[name]);
    this.#send("moved", period);
    return this.load();
  }

  // Pans by `along` widths of the current period, and multiplies its width by `factor`.
  step(along, factor = 1) {
    if (!this.figure) return;
    const [first, last] = this.figure.period.map(asMs);
    const middle = (first + last) / 2 + along * (last - first);
    const half = (factor * (last - first)) / 2;
    this.moveTo(middle - half, middle + half);
  }

  shade(range) {
    this.#shade = range;
    this.#restyle();
  }

  #style() {
    const dragmode = document.querySelector("#drag :checked")?.value ?? "zoom";
    if (!this.#shade) return { dragmode, shapes: [], selections: [] };
    const [y0, y1] = this.figure.panels.find((panel) => panel.channel === this.#shade.channel)?.domain ?? [0, 1];
    const shape = {
      type: "rect", layer: "below", yref: "paper", x0: this.#shade.from, x1: this.#shade.to, y0, y1,
      fillcolor: "rgba(243, 231, 155, 0.45)", line: { color: "#d9c55a", width: 1 },
    };
    return { dragmode, shapes: [shape], selections: [] };
  }

  #restyle() {
    if (this.canvas.data) Plotly.update(this.canvas, { selectedpoints: null }, this.#style());
  }

  #listen() {
    this.canvas.on("plotly_relayout", (change) => {
      if (!("xaxis.range[0]" in change || "xaxis.range[1]" in change)) return;
      this.#request?.abort();
      clearTimeout(this.#timer);
      const range = this.canvas.layout.xaxis.range.map(asMs);
      this.#timer = setTimeout(() => this.moveTo(...range), SETTLE_MS);
    });
    this.canvas.on("plotly_doubleclick", () => this.step(0, 4));
    this.canvas.on("plotly_click", ({ points: [point] }) => {
      if (point.data.meta) this.#send("picked", { channel: point.data.meta, time: asText(asMs(point.x)) });
    });
    this.canvas.on("plotly_selected", (selection) => {
      if (!selection?.range) return;
      const [first, last] = selection.range.x.map(asMs).sort((a, b) => a - b);
      const { channel } = this.figure.panels.find((panel) => panel.axis in selection.range);
      const unit = last - first > 2 * MINUTE_MS ? MINUTE_MS : 1000;
      const [from, to] = [Math.ceil(first / unit), Math.floor(last / unit)].map((count) => asText(count * unit));
      setTimeout(() => this.#send("selected", { channel, from, to }));
    });
  }

  #say(words, kind = "") {
    this.caption.textContent = words;
    this.caption.className = `apart ${kind}`;
  }

  #send(name, detail) {
    this.box.dispatchEvent(new CustomEvent(name, { detail }));
  }
}
