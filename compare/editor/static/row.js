// One row of the Gantt chart: a task, or the occurrences of a unit's recurring work.

import { element, spanElement, stretch } from "./dom.js";
import { bestStart } from "./moves.js";
import { nameElement } from "./names.js";
import { barOf, isChanged, isPinned, layout, store } from "./store.js";
import { dates } from "./wording.js";

/**
 * What is shown of a task, as a value that differs whenever its row must be drawn again.
 * @param {number} task
 */
export function taskContent(task) {
  return {
    task,
    bar: barOf(task),
    isPinned: isPinned(task),
    isChanged: isChanged(task),
    collides: store.state.outcome?.colliding.includes(task) ?? false,
    isSelected: task === store.selected,
  };
}

/** @typedef {ReturnType<typeof taskContent>} Content */

/**
 * Draw some tasks into their row, which speaks for the selected one, or else for the first.
 * @param {HTMLElement} row
 * @param {Content[]} contents
 */
export function drawRow(row, contents) {
  const content = contents.find(({ isSelected }) => isSelected) ?? contents[0];
  const { name, size } = layout.lanes[layout.tasks[content.task].lane];
  const hasAny = (/** @type {(each: Content) => boolean} */ test) => contents.some(test);
  row.setAttribute("aria-selected", String(content.isSelected));
  row.setAttribute("aria-label", description(content, contents));
  row.classList.toggle("pinned", content.isPinned);
  row.classList.toggle(
    "breaks",
    hasAny(({ bar }) => bar.breaks),
  );
  row.classList.toggle(
    "collides",
    hasAny(({ collides }) => collides),
  );

  const label = element("div", "label", element("span", "pin"), nameElement(content.task));
  label.title = name;
  if (layout.hasLoad) {
    label.append(" ", element("span", "size", size));
  }
  // Windows of occurrences overlap, so a selected one shows its own alone.
  const backdrops = (content.isSelected ? [content] : contents).flatMap(
    ({ task }) => layout.tasks[task].backdrop,
  );
  const track = element("div", "track", ...backdrops.map(spanElement), ...contents.flatMap(bars));
  const deferred = contents.filter(({ bar }) => bar.start === null).length;
  if (deferred > 0) {
    track.append(element("em", "", contents.length > 1 ? `${deferred} deferred` : "Deferred"));
  }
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
 * @param {Content} content
 * @param {Content[]} contents
 */
function description(content, contents) {
  const { task, bar, isPinned, isChanged } = content;
  const { name, fixed } = layout.tasks[task];
  const parts = [
    name,
    layout.hasLoad && `${bar.size} MW`,
    dates(bar),
    fixed && "fixed",
    bar.start !== null && bar.lostWork > 0 && "shortened",
    isChanged && "changed",
    isPinned && "pinned",
    bar.breaks && "in a broken rule",
    contents.length > 1 && `${contents.indexOf(content) + 1} of ${contents.length} in this row`,
  ];
  return parts.filter(Boolean).join(", ");
}

/**
 * What matters most about a bar, which sets its colour.
 * @param {Content} content
 */
function kind({ task, bar, isChanged }) {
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
 * @param {Content} content
 */
function bars(content) {
  const { task, bar } = content;
  const before = store.state.plan?.starting[task];
  const drawn = [];
  if (content.isChanged && before?.start) {
    drawn.push(stretch("previous", before.start, before.duration));
  }
  if (bar.start === null) {
    return drawn;
  }
  const own = [stretch(`bar ${kind(content)}`, bar.start, bar.duration)];
  own[0].dataset.task = String(task);
  own[0].classList.toggle("pinned", content.isPinned);
  own[0].classList.toggle("chosen", content.isSelected);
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
