// The Gantt chart. Only the rows in sight are in the document, so its size does not slow it.

import { byId, changeDetector, element, setText } from "./dom.js";
import { drawRow, drawStarts, rowContent } from "./row.js";
import { barOf, canEdit, layout, store, subscribe } from "./store.js";
import { bringIntoView } from "./timeline.js";

const LOWEST_ROW = 18; // pixels, if that lets every row be seen
const SCROLLING_ROW = 22;
const HIGHEST_ROW = 30;
const SPARE_ROWS = 6; // drawn above and below those in sight

const gantt = byId("gantt");
const rowsElement = byId("rows");

/**
 * The rows in the document, by task, each with what was last drawn in it.
 * @type {Map<number, {row: HTMLDivElement, drawn: string, starts: Start[] | null}>}
 */
const present = new Map();
let rowHeight = LOWEST_ROW;

/** How many rows are in sight. */
export function rowsInSight() {
  return Math.max(1, Math.floor(gantt.clientHeight / rowHeight));
}

/**
 * The task of the row under a pointer, if there is a row.
 * @param {{clientX: number, clientY: number}} pointer
 */
export function taskAt({ clientX, clientY }) {
  const row = document.elementFromPoint(clientX, clientY)?.closest(".row");
  return [...present.keys()].find((task) => present.get(task)?.row === row);
}

/** The positions of the rows to draw. The selected one always is, for a screen reader's sake. */
function positionsToDraw() {
  const first = Math.max(Math.floor(gantt.scrollTop / rowHeight) - SPARE_ROWS, 0);
  const stop = Math.min(first + rowsInSight() + 2 * SPARE_ROWS, store.rows.length);
  const positions = new Set(Array.from({ length: stop - first }, (_, index) => first + index));
  if (store.selected !== null) {
    positions.add(store.rows.indexOf(store.selected));
  }
  return [...positions].filter((position) => position >= 0).sort((one, other) => one - other);
}

/**
 * Bring one row up to date, and make it if it is new.
 * @param {number} position
 */
function rowAt(position) {
  const task = store.rows[position];
  const entry = present.get(task) ?? { row: element("div", "lane row"), drawn: "", starts: null };
  present.set(task, entry);
  const { row } = entry;
  row.id = `task-${task}`;
  row.setAttribute("role", "option");
  row.setAttribute("aria-posinset", String(position + 1));
  row.setAttribute("aria-setsize", String(store.rows.length));
  row.style.top = `${position * rowHeight}px`;

  const content = rowContent(task);
  const wanted = JSON.stringify(content);
  if (entry.drawn !== wanted) {
    entry.drawn = wanted;
    drawRow(row, task, content);
  }
  const starts = task === store.selected ? store.starts : null;
  if (entry.starts !== starts) {
    entry.starts = starts;
    drawStarts(row, task, starts);
  }
  return row;
}

function draw() {
  const fitting = Math.floor(gantt.clientHeight / Math.max(layout.tasks.length, 1));
  rowHeight = fitting < LOWEST_ROW ? SCROLLING_ROW : Math.min(fitting, HIGHEST_ROW);
  rowsElement.style.setProperty("--row", `${rowHeight}px`);
  rowsElement.style.height = `${store.rows.length * rowHeight}px`;

  const rows = new Set(positionsToDraw().map(rowAt));
  for (const [task, { row }] of present) {
    if (!rows.has(row)) {
      row.remove();
      present.delete(task);
    }
  }
  // The document's order is the order in which a screen reader reads.
  /** @type {Element} */
  let previous = byId("backdrop");
  for (const row of rows) {
    if (previous.nextElementSibling !== row) {
      previous.after(row);
    }
    previous = row;
  }

  byId("empty").hidden = store.rows.length > 0;
  setText("empty", store.state.plan ? "There is no such outage." : "The first plan is on its way.");
  gantt.classList.toggle("locked", !canEdit());
  gantt.classList.toggle("dragging", store.isDragging);
  gantt.setAttribute("aria-busy", String(store.state.progress !== null));
  if (store.selected === null) {
    gantt.removeAttribute("aria-activedescendant");
  } else {
    gantt.setAttribute("aria-activedescendant", `task-${store.selected}`);
  }
}

/**
 * Scroll and pan no further than it takes to show a task's outage.
 * @param {number} task
 */
export function scrollToTask(task) {
  const top = store.rows.indexOf(task) * rowHeight;
  const leastScroll = top + rowHeight - gantt.clientHeight;
  gantt.scrollTop = Math.min(Math.max(gantt.scrollTop, leastScroll), top);
  const { start, duration } = barOf(task);
  if (start !== null && !store.isDragging) {
    bringIntoView(start, duration);
  }
}

export function mountGantt() {
  const hasSelectionChanged = changeDetector();
  const hasMoveChanged = changeDetector();
  subscribe(() => {
    draw();
    const { selected, held, isDragging } = store;
    const isBeingMoved = held !== null && !isDragging;
    const isNew = hasSelectionChanged(selected);
    if (selected !== null && (isNew || (hasMoveChanged(held) && isBeingMoved))) {
      scrollToTask(selected);
    }
  });
  gantt.addEventListener("scroll", draw);
  new ResizeObserver(draw).observe(gantt);
}
