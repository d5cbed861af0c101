// The one time axis of the Gantt chart and the panels: its ruler, its zoom and its scrollbar.

import { byId, changeDetector, enable, onPress, setText, spanElement, stretch } from "./dom.js";
import { assessment, layout, store, subscribe, update } from "./store.js";

const FEWEST_IN_VIEW = 14;
const SPANS_YEARS = layout.calendar?.[0].year !== layout.calendar?.at(-1)?.year;
const TICK_PIXELS = 64; // the least width for a label
const YEAR_PIXELS = SPANS_YEARS ? 32 : 0; // and for a year after it
const LETTER_PIXELS = 8;
const TICK_STEPS = layout.noun === "day" ? [1, 2, 7, 14, 28, 56, 112] : [1, 2, 4, 5, 10, 20, 50];

const ruler = byId("ruler");
const pan = byId("pan");

/**
 * The point in time under a pointer. Period p runs from p to p + 1.
 * @param {{clientX: number}} pointer
 */
export function timeAt({ clientX }) {
  const { left, width } = ruler.getBoundingClientRect();
  return store.view.first + ((clientX - left) / width) * store.view.count;
}

/**
 * Whether a pointer is over the tracks, and not over the names beside them.
 * @param {{clientX: number}} pointer
 */
export function isOverTrack({ clientX }) {
  const { left, right } = ruler.getBoundingClientRect();
  return left <= clientX && clientX < right;
}

/**
 * @param {number} first
 * @param {number} count
 */
function setView(first, count) {
  update({ view: { first: Math.min(Math.max(first, 1), layout.periods + 1 - count), count } });
}

/**
 * Pan no further than it takes to show some periods.
 * @param {number} start
 * @param {number} duration
 */
export function bringIntoView(start, duration) {
  const { first, count } = store.view;
  const wanted = Math.min(Math.max(first, start + duration + 1 - count), start - 1);
  if (count < layout.periods && wanted !== first) {
    setView(wanted, count);
  }
}

/**
 * Zoom about the selected outage, or else about the middle.
 * @param {number} factor Above 1 zooms in.
 */
export function zoom(factor) {
  const { first, count } = store.view;
  const bar = store.selected === null ? undefined : assessment()?.bars[store.selected];
  const centre = bar?.start ? bar.start + bar.duration / 2 : first + count / 2;
  const wanted = Math.min(Math.max(Math.ceil(count / factor), FEWEST_IN_VIEW), layout.periods);
  setView(centre - wanted / 2, wanted);
}

/** The report's ticks for the whole horizon, and evenly spaced ones for a part of it. */
function ticks() {
  const { first, count } = store.view;
  if (count === layout.periods) {
    const width = ruler.clientWidth / layout.ticks.length;
    return layout.ticks.filter((_, index) => width > TICK_PIXELS / 2 || index % 2 === 0);
  }
  const leastStep = ((TICK_PIXELS + YEAR_PIXELS) * count) / ruler.clientWidth;
  const step = TICK_STEPS.find((each) => each >= leastStep) ?? Math.ceil(leastStep);
  /** @type {Tick[]} */
  const found = [];
  for (let at = 1 + step * Math.floor((first - 1) / step); at < first + count; at += step) {
    const day = layout.calendar?.[at - 1];
    const label = SPANS_YEARS ? `${day?.first} ${day?.year}` : (day?.first ?? String(at));
    found.push({ at, label });
  }
  return found;
}

/** The lines across a track, at the ruler's ticks. */
export function gridLines() {
  return ticks().map(({ at }) => stretch("grid-line", tickEdge(at), 0));
}

/**
 * Where a tick's line goes. The report centres a period's number, and here it follows the line.
 * @param {number} at
 */
function tickEdge(at) {
  return layout.calendar ? at : Math.floor(at);
}

function drawRuler() {
  const { first, count } = store.view;
  const labels = ticks().map(({ at, label }) => {
    const tick = stretch("tick", tickEdge(at), 0);
    const width = ((first + count - tickEdge(at)) / count) * ruler.clientWidth;
    const isWhole = tickEdge(at) >= first && width >= LETTER_PIXELS * label.length;
    tick.textContent = isWhole ? label : "";
    return tick;
  });
  ruler.replaceChildren(...labels, ...(assessment()?.broken ?? []).map(spanElement));
}

function drawView() {
  const { first, count } = store.view;
  const board = byId("board");
  board.style.setProperty("--first", String(first));
  board.style.setProperty("--in-view", String(count));
  board.style.setProperty("--periods", String(layout.periods));
  byId("pan-lane").hidden = count === layout.periods;
  enable("zoom-out", count < layout.periods);
  enable("zoom-in", count > FEWEST_IN_VIEW);
  const scrolled = ((first - 1) / count) * pan.clientWidth;
  if (Math.abs(pan.scrollLeft - scrolled) > 1) {
    pan.scrollLeft = scrolled;
  }
  byId("grid").replaceChildren(...layout.blackouts.map(spanElement), ...gridLines());
}

/** @param {WheelEvent} event */
function panByWheel(event) {
  const sideways = event.shiftKey ? event.deltaX || event.deltaY : event.deltaX;
  const isSideways = event.shiftKey || Math.abs(event.deltaX) > Math.abs(event.deltaY);
  if (isSideways && store.view.count < layout.periods) {
    event.preventDefault();
    pan.scrollLeft += sideways;
  }
}

export function mountTimeline() {
  setText("axis-name", layout.axisName);
  byId("size-name").hidden = !layout.hasLoad;
  onPress("zoom-in", () => zoom(2));
  onPress("zoom-out", () => zoom(1 / 2));
  byId("board").addEventListener("wheel", panByWheel, { passive: false });
  pan.addEventListener("scroll", () => {
    const { count } = store.view;
    if (count < layout.periods) {
      setView(1 + (pan.scrollLeft / pan.clientWidth) * count, count);
    }
  });
  new ResizeObserver(() => update({ view: { ...store.view } })).observe(ruler);

  const hasViewChanged = changeDetector();
  const hasRulerChanged = changeDetector();
  subscribe(() => {
    if (hasViewChanged(store.view)) {
      drawView();
    }
    if (hasRulerChanged(store.view, assessment())) {
      drawRuler();
    }
  });
}
