// The Gantt chart. Only the rows in sight are in the document, so its size does not slow it.

import { byId, changeDetector, element, setText } from "./dom.js";
import { drawRow, drawStarts, taskContent } from "./row.js";
import { barOf, canEdit, layout, store, subscribe } from "./store.js";
import { bringIntoView, timeAt } from "./timeline.js";

const LOWEST_ROW = 18; // pixels, if that lets every row be seen
const SCROLLING_ROW = 22;
const HIGHEST_ROW = 30;
const SPARE_ROWS = 6; // drawn above and below those in sight

const gantt = byId("gantt");
const rowsElement = byId("rows");

/**
 * The rows in the document, by lane, each with what was last drawn in it.
 * @type {Map<number, {row: HTMLDivElement, drawn: string, starts: Start[] | null}>}
 */
const present = new Map();
let rowHeight = LOWEST_ROW;
/** The tasks of each row that passes the search and the filter, from the top. @type {number[][]} */
let shown = [];
const haveRowsChanged = changeDetector();

/** How many rows are in sight. */
export function rowsInSight() {
  return Math.max(1, Math.floor(gantt.clientHeight / rowHeight));
}

/**
 * The task that a pointer means: that of its bar, or else the row's selected or nearest one.
 * @param {MouseEvent} pointer
 */
export function taskAt(pointer) {
  const target = document.elementFromPoint(pointer.clientX, pointer.clientY);
  if (target instanceof HTMLElement && target.dataset.task) {
    return Number(target.dataset.task);
  }
  const row = target?.closest(".row");
  const tasks = shown.find(([first]) => row && present.get(layout.tasks[first].lane)?.row === row);
  const distance = (/** @type {number} */ task) =>
    task === store.selected ? -1 : Math.abs((barOf(task).start ?? 0) - timeAt(pointer));
  return tasks?.toSorted((one, other) => distance(one) - distance(other))[0];
}

/**
 * The first task of the row that is some rows below the selected one, or as far as there are rows.
 * @param {number} rows
 */
export function taskRowsAway(rows) {
  const position = store.selected === null ? 0 : positionOf(store.selected) + rows;
  return shown[Math.min(Math.max(position, 0), shown.length - 1)]?.[0] ?? null;
}

/** @param {number} task */
function positionOf(task) {
  groupRows();
  return shown.findIndex((tasks) => tasks.includes(task));
}

/** The tasks of one row come one after another. */
function groupRows() {
  if (!haveRowsChanged(store.rows)) {
    return;
  }
  shown = [];
  for (const task of store.rows) {
    const last = shown.at(-1);
    if (last && layout.tasks[last[0]].lane === layout.tasks[task].lane) {
      last.push(task);
    } else {
      shown.push([task]);
    }
  }
}

/** The positions of the rows to draw. The selected one always is, for a screen reader's sake. */
function positionsToDraw() {
  const first = Math.max(Math.floor(gantt.scrollTop / rowHeight) - SPARE_ROWS, 0);
  const stop = Math.min(first + rowsInSight() + 2 * SPARE_ROWS, shown.length);
  const positions = new Set(Array.from({ length: stop - first }, (_, index) => first + index));
  if (store.selected !== null) {
    positions.add(positionOf(store.selected));
  }
  return [...positions].filter((position) => position >= 0).sort((one, other) => one - other);
}

/**
 * Bring one row up to date, and make it if it is new. It stands for its selected or first task.
 * @param {number} position
 */
function rowAt(position) {
  const tasks = shown[position];
  const task = tasks.find((each) => each === store.selected) ?? tasks[0];
  const { lane } = layout.tasks[task];
  const entry = present.get(lane) ?? { row: element("div", "lane row"), drawn: "", starts: null };
  present.set(lane, entry);
  const { row } = entry;
  row.id = `task-${task}`;
  row.setAttribute("role", "option");
  row.setAttribute("aria-posinset", String(position + 1));
  row.setAttribute("aria-setsize", String(shown.length));
  row.style.top = `${position * rowHeight}px`;

  const contents = tasks.map(taskContent);
  const wanted = JSON.stringify(contents);
  if (entry.drawn !== wanted) {
    entry.drawn = wanted;
    drawRow(row, contents);
  }
  const starts = task === store.selected ? store.starts : null;
  if (entry.starts !== starts) {
    entry.starts = starts;
    drawStarts(row, task, starts);
  }
  return row;
}

function draw() {
  groupRows();
  const fitting = Math.floor(gantt.clientHeight / Math.max(layout.lanes.length, 1));
  rowHeight = fitting < LOWEST_ROW ? SCROLLING_ROW : Math.min(fitting, HIGHEST_ROW);
  rowsElement.style.setProperty("--row", `${rowHeight}px`);
  rowsElement.style.height = `${shown.length * rowHeight}px`;

  const rows = new Set(positionsToDraw().map(rowAt));
  for (const [lane, { row }] of present) {
    if (!rows.has(row)) {
      row.remove();
      present.delete(lane);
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
  const top = positionOf(task) * rowHeight;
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
