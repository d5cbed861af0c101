// One row of the Gantt chart.

import { element, spanElement, stretch } from "./dom.js";
import { bestStart } from "./moves.js";
import { nameElement } from "./names.js";
import { barOf, isChanged, isPinned, layout, store } from "./store.js";
import { dates } from "./wording.js";

/**
 * What a row shows, as a value that differs whenever the row must be drawn again.
 * @param {number} task
 */
export function rowContent(task) {
  return {
    bar: barOf(task),
    isPinned: isPinned(task),
    isChanged: isChanged(task),
    collides: store.state.outcome?.colliding.includes(task) ?? false,
    isSelected: task === store.selected,
  };
}

/** @typedef {ReturnType<typeof rowContent>} Content */

/**
 * Draw a task into its row.
 * @param {HTMLElement} row
 * @param {number} task
 * @param {Content} content
 */
export function drawRow(row, task, content) {
  const { name, size, backdrop } = layout.tasks[task];
  row.setAttribute("aria-selected", String(content.isSelected));
  row.setAttribute("aria-label", description(task, content));
  row.classList.toggle("pinned", content.isPinned);
  row.classList.toggle("breaks", content.bar.breaks);
  row.classList.toggle("collides", content.collides);

  const label = element("div", "label", element("span", "pin"), nameElement(task));
  label.title = name;
  if (layout.hasLoad) {
    label.append(" ", element("span", "size", size));
  }
  const track = element("div", "track", ...backdrop.map(spanElement), ...bars(task, content));
  row.querySelector(".label")?.remove();
  row.querySelector(".track:not(.strip)")?.remove();
  row.prepend(label, track);
}

/**
 * Draw a task's starts into its row, or take them away. A move leaves them as they are.
 * @param {HTMLElement} row
 * @param {number} task
 * @param {Start[] | null} starts
 */
export function drawStarts(row, task, starts) {
  row.querySelector(".strip")?.remove();
  if (starts) {
    row.append(element("div", "track strip", ...strip(task, starts)));
  }
}

/**
 * The row in words, for a screen reader.
 * @param {number} task
 * @param {Content} content
 */
function description(task, { bar, isPinned, isChanged }) {
  const { name, size, fixed } = layout.tasks[task];
  const parts = [
    name,
    layout.hasLoad && `${size} MW`,
    dates(bar),
    fixed && "fixed",
    bar.start !== null && bar.lostWork > 0 && "shortened",
    isChanged && "changed",
    isPinned && "pinned",
    bar.breaks && "in a broken rule",
  ];
  return parts.filter(Boolean).join(", ");
}

/**
 * What matters most about a bar, which sets its colour.
 * @param {number} task
 * @param {Content} content
 */
function kind(task, { bar, isChanged }) {
  if (layout.tasks[task].fixed) {
    return "fixed";
  }
  if (bar.lostWork > 0) {
    return "shortened";
  }
  return isChanged ? "moved" : "outage";
}

/**
 * The outage, with where it was at first and the parts of it that break a rule.
 * @param {number} task
 * @param {Content} content
 */
function bars(task, content) {
  const { bar } = content;
  const before = store.state.plan?.starting[task];
  const drawn = [];
  if (content.isChanged && before?.start) {
    drawn.push(stretch("previous", before.start, before.duration));
  }
  if (bar.start === null) {
    return [...drawn, element("em", "", "Deferred")];
  }
  const own = [stretch(`bar ${kind(task, content)}`, bar.start, bar.duration)];
  own.push(...bar.broken.map(spanElement));
  for (const each of own) {
    each.classList.toggle("thin", layout.tasks[task].partial);
  }
  return [...drawn, ...own];
}

/**
 * A mark for each start. A valid one has a quality, from 0 for the worst to 1 for the best.
 * @param {number} task
 * @param {Start[]} starts
 */
function strip(task, starts) {
  const objectives = starts.flatMap(({ objective }) => objective ?? []);
  const [least, most] = [Math.min(...objectives), Math.max(...objectives)];
  const best = bestStart(task, starts);
  return starts.map((each) => {
    const isValid = each.rulesBroken.length === 0;
    const mark = stretch(isValid ? "start valid" : "start invalid", each.start, 1);
    if (each.objective !== null) {
      const shortfall = layout.maximise ? most - each.objective : each.objective - least;
      const quality = most > least ? 1 - shortfall / (most - least) : 1;
      mark.style.setProperty("--quality", quality.toFixed(3));
    }
    mark.classList.toggle("best", each === best);
    return mark;
  });
}
