// The ways to move the selected outage, which the keys and the sidebar share.

import { move } from "./actions.js";
import { say } from "./messages.js";
import { startsOfSelected } from "./questions.js";
import { barOf, canEdit, layout, store } from "./store.js";
import { bringIntoView } from "./timeline.js";
import { subjectOf } from "./wording.js";

/** Where the task was that this page last deferred. @type {{start: number, work: number} | null} */
let justDeferred = null;

/**
 * The nearest start from which an outage lies in the horizon.
 * @param {number} task
 * @param {number} wanted
 * @param {number} work
 */
export function nearestStart(task, wanted, work) {
  const starts = possibleStarts(task, work);
  const distance = (/** @type {number} */ start) => Math.abs(start - wanted);
  return starts.reduce((best, each) => (distance(each) < distance(best) ? each : best), starts[0]);
}

/**
 * Every start from which an outage lies in the horizon, whether or not it keeps the rules.
 * @param {number} task
 * @param {number} work
 */
export function possibleStarts(task, work) {
  const { durationsByStart } = layout.tasks[task];
  if (durationsByStart) {
    return Object.keys(durationsByStart).map(Number);
  }
  return Array.from({ length: layout.periods - work + 1 }, (_, index) => index + 1);
}

/**
 * The length that a task has, or would have if it were not deferred.
 * @param {number} task
 */
export function workOf(task) {
  return barOf(task).work || layout.tasks[task].lengths[0];
}

/**
 * Whether a task may be picked up. A fixed one may only if it breaks a rule where it is.
 * @param {number} task
 */
export function isMovable(task) {
  return !layout.tasks[task].fixed || barOf(task).breaks;
}

/**
 * Whether a task may be moved just now. If it may not, the planner is told why.
 * @param {number} task
 */
export function mayMove(task) {
  if (!isMovable(task)) {
    say(`${subjectOf(task)} is fixed by the case.`);
  } else if (store.state.progress) {
    say("A solve is under way. Wait for it, or stop it.");
  }
  return isMovable(task) && canEdit();
}

/**
 * Give a task a start, and perhaps another length.
 * @param {number} task
 * @param {number | null} wanted Null defers it.
 * @param {{work?: number, isNudge?: boolean}} options
 */
export function moveTo(task, wanted, { work = workOf(task), isNudge = false } = {}) {
  if (!mayMove(task)) {
    return;
  }
  if (wanted === null) {
    const bar = barOf(task);
    justDeferred = bar.start === null ? null : { start: bar.start, work: bar.work };
    move({ task, start: null, work: 0 });
  } else if (possibleStarts(task, work).length === 0) {
    say("At that length it does not fit in the horizon.");
  } else {
    const start = nearestStart(task, wanted, work);
    move({ task, start, work }, isNudge);
    bringIntoView(start, work);
  }
}

/**
 * Move a task by some of its possible starts, earlier if they are negative.
 * @param {number} task
 * @param {number} steps
 */
export function nudge(task, steps) {
  const { start, work } = barOf(task);
  if (start === null) {
    say(`${subjectOf(task)} is deferred. Press D to bring it back.`);
    return;
  }
  const starts = possibleStarts(task, work);
  const index = Math.min(Math.max(starts.indexOf(start) + steps, 0), starts.length - 1);
  moveTo(task, starts[index], { isNudge: true });
}

/**
 * The best of the valid starts. Among equals it is the nearest to the present one.
 * @param {number} task
 * @param {Start[]} starts
 * @returns {Start | undefined}
 */
export function bestStart(task, starts) {
  const present = barOf(task).start ?? 1;
  const sign = layout.maximise ? -1 : 1;
  const cost = (/** @type {Start} */ each) =>
    each.objective === null ? Number.MAX_VALUE : sign * Number(each.objective.toPrecision(13));
  const distance = (/** @type {Start} */ each) => Math.abs(each.start - present);
  const valid = starts.filter((each) => each.rulesBroken.length === 0);
  return valid.sort((one, other) => cost(one) - cost(other) || distance(one) - distance(other))[0];
}

/**
 * Move the selected task to the valid start that a function picks.
 * @param {number} task
 * @param {(valid: Start[]) => Start | undefined} pick
 */
async function moveToValid(task, pick) {
  const starts = await startsOfSelected();
  if (starts === null || store.selected !== task) {
    return;
  }
  const chosen = pick(starts.filter((each) => each.rulesBroken.length === 0));
  if (chosen) {
    moveTo(task, chosen.start);
  } else {
    say("It has no such valid start while the others stay where they are.");
  }
}

/** @param {number} task */
export function moveToBest(task) {
  moveToValid(task, (valid) => bestStart(task, valid));
}

/** @param {number} task */
export function moveToNextValid(task) {
  moveToValid(task, (valid) => valid.find((each) => each.start > (barOf(task).start ?? 0)));
}

/** @param {number} task */
export function moveToPreviousValid(task) {
  const present = () => barOf(task).start ?? Number.POSITIVE_INFINITY;
  moveToValid(task, (valid) => valid.findLast((each) => each.start < present()));
}

/**
 * Where a deferred task last was, or else its normal length at the beginning of its window.
 * @param {number} task
 */
function beforeDeferral(task) {
  const { backdrop, lengths } = layout.tasks[task];
  const isUnanswered = store.held?.task === task;
  const known = isUnanswered ? justDeferred : store.state.plan?.beforeDeferral[task];
  return known ?? { start: backdrop[0].start, work: lengths[0] };
}

/**
 * Give a task a length. A deferred one comes back where it last was.
 * @param {number} task
 * @param {number} work 0 defers it.
 */
export function setLength(task, work) {
  const start = barOf(task).start ?? beforeDeferral(task).start;
  moveTo(task, work ? start : null, { work });
}

/**
 * Go to a task's next shorter length, and from the shortest back to the normal one.
 * @param {number} task
 */
export function shorten(task) {
  const { called, lengths } = layout.tasks[task];
  if (lengths.length === 1) {
    say(`The case does not let ${called} be shortened.`);
    return;
  }
  setLength(task, lengths[(lengths.indexOf(barOf(task).work) + 1) % lengths.length]);
}

/** @param {number} task */
export function toggleDeferral(task) {
  const { called, canDefer } = layout.tasks[task];
  if (barOf(task).start === null) {
    setLength(task, beforeDeferral(task).work);
  } else if (canDefer) {
    setLength(task, 0);
  } else {
    say(`The case does not let ${called} be deferred.`);
  }
}
