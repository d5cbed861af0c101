// The charts under the Gantt chart: a reserve, a resource, and the risk or the cost.

import { byId, changeDetector, element, spanElement, stretch } from "./dom.js";
import { explain } from "./messages.js";
import { assessment, barOf, layout, store, subscribe } from "./store.js";
import { gridLines, timeAt } from "./timeline.js";
import { moment, sentenceCase } from "./wording.js";

const SVG = "http://www.w3.org/2000/svg";
const HEIGHT = 100; // of a chart's own coordinates
/** @type {Record<Panel["slot"], string>} */
const SLOTS = { reserve: "Reserve", resource: "Resource", outlook: "Risk or cost" };

/** One place under the Gantt chart, which shows one of the panels of its kind. */
class Slot {
  /** @type {Panel[]} */
  #panels = [];
  #choice = element("select");
  #caption = element("p", "caption");
  #track = element("div", "track");
  #hasListChanged = changeDetector();
  #hasSelectionChanged = changeDetector();
  #hasChartChanged = changeDetector();

  /** @param {string} kind */
  constructor(kind) {
    this.kind = kind;
    const label = element("div", "label", this.#choice, this.#caption);
    this.lane = element("div", `lane panel ${kind}`, label, this.#track);
    this.#choice.setAttribute(
      "aria-label",
      `${SLOTS[/** @type {Panel["slot"]} */ (kind)]} to show`,
    );
    this.#choice.addEventListener("change", () => this.draw());
    this.#track.setAttribute("role", "img");
    explain(this.#track, (event) => this.#values(event));
  }

  get #panel() {
    return this.#panels[this.#choice.selectedIndex];
  }

  draw() {
    const all = [...(assessment()?.panels ?? []), ...(store.outlook?.panels ?? [])];
    const earlier = this.#panels;
    this.#panels = all.filter(({ slot }) => slot === this.kind);
    this.lane.hidden = this.#panels.length === 0;
    if (this.lane.hidden) {
      return;
    }
    this.#drawChoices();
    this.#followAttention(earlier);
    const isOfOutlook = store.outlook?.panels.includes(this.#panel) ?? false;
    this.lane.classList.toggle("stale", isOfOutlook && store.isOutlookStale);
    const bar = store.selected === null ? null : barOf(store.selected);
    if (this.#hasChartChanged(this.#panel, store.view, bar?.start, bar?.duration)) {
      this.#drawChart(this.#panel, bar);
    }
  }

  #drawChoices() {
    const names = this.#panels.map(
      ({ title, broken }) => title + (broken.length ? " (broken)" : ""),
    );
    if (this.#hasListChanged(names.join("\n"))) {
      const chosen = Math.max(this.#choice.selectedIndex, 0);
      this.#choice.replaceChildren(...names.map((name) => new Option(name)));
      this.#choice.selectedIndex = chosen;
      this.#choice.disabled = names.length === 1;
    }
  }

  /**
   * Turn to a limit that has just been broken, or to a resource of a task that was just selected.
   * @param {Panel[]} earlier
   */
  #followAttention(earlier) {
    const panels = this.#panels;
    let wanted = -1;
    if (this.#hasSelectionChanged(store.selected) && store.selected !== null) {
      const { resources } = layout.tasks[store.selected];
      if (this.kind === "resource" && !resources.includes(this.#panel.title)) {
        wanted = panels.findIndex(({ title }) => resources.includes(title));
      }
    }
    if (wanted < 0 && this.#panel.broken.length === 0) {
      wanted = panels.findIndex(({ broken }, at) => broken.length && !earlier[at]?.broken.length);
    }
    if (wanted >= 0) {
      this.#choice.selectedIndex = wanted;
    }
  }

  /**
   * @param {Panel} panel
   * @param {Bar | null} selected
   */
  #drawChart(panel, selected) {
    const { first, count } = store.view;
    const chart = document.createElementNS(SVG, "svg");
    chart.setAttribute("viewBox", `${first} 0 ${count} ${HEIGHT}`);
    chart.setAttribute("preserveAspectRatio", "none");
    chart.append(...panel.series.map((series) => stepPath(panel, series)));
    this.#track.replaceChildren(
      chart,
      ...gridLines(),
      ...panel.broken.map(spanElement),
      ...(selected?.start ? [stretch("selected", selected.start, selected.duration)] : []),
      element("span", "scale high", panel.highLabel),
      element("span", "scale low", panel.lowLabel),
      element("ul", "legend key", ...panel.series.map(keyEntry)),
    );
    this.#caption.textContent = panel.caption;
    this.#caption.title = panel.caption;
    this.#choice.title = panel.title;
    this.#track.setAttribute("aria-label", `${panel.title}. ${panel.caption}`);
  }

  /**
   * The figures of the period under a pointer.
   * @param {PointerEvent} event
   */
  #values(event) {
    const period = Math.min(Math.max(Math.floor(timeAt(event)), 1), layout.periods);
    const lines = this.#panel.series.flatMap(({ label, values, readings }) =>
      values[period - 1] === null ? [] : `${label}: ${readings[period - 1]}`,
    );
    return [sentenceCase(moment(period)), ...lines];
  }
}

/** @param {Series} series */
function keyEntry({ label, style, colour }) {
  const sample = element("i", style);
  sample.style.setProperty("--colour", colour);
  return element("li", "", sample, label);
}

/**
 * A series as steps, one for each period.
 * @param {Panel} panel
 * @param {Series} series
 */
function stepPath({ low, high }, { style, colour, values }) {
  const y = (/** @type {number} */ value) => ((HEIGHT * (high - value)) / (high - low)).toFixed(2);
  const isArea = style === "area";
  const steps = values.map((value, index) => {
    if (value === null) {
      return "";
    }
    const isJoined = isArea || typeof values[index - 1] === "number";
    return `${isJoined ? "V" : `M${index + 1} `}${y(value)}H${index + 2}`;
  });
  const path = document.createElementNS(SVG, "path");
  path.setAttribute("d", isArea ? `M1 ${y(0)}${steps.join("")}V${y(0)}Z` : steps.join(""));
  path.setAttribute("class", style);
  path.style.setProperty("--colour", colour);
  return path;
}

export function mountPanels() {
  const slots = Object.keys(SLOTS).map((kind) => new Slot(kind));
  byId("panels").append(...slots.map(({ lane }) => lane));
  subscribe(() => {
    for (const slot of slots) {
      slot.draw();
    }
    const shown = slots.filter(({ lane }) => !lane.hidden);
    byId("panels").style.setProperty("--panels", String(shown.length));
  });
}
