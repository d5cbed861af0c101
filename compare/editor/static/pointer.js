// The mouse, pen and finger on the Gantt chart: selecting, dragging, pinning and pointing.

import { move, togglePin } from "./actions.js";
import { byId } from "./dom.js";
import { taskAt } from "./gantt.js";
import { explain, hideTooltip } from "./messages.js";
import { mayMove, moveTo, nearestStart } from "./moves.js";
import { barOf, canEdit, layout, store, update } from "./store.js";
import { bringIntoView, isOverTrack, timeAt } from "./timeline.js";
import { dates, moment, sentenceCase, verdictOn } from "./wording.js";

const CLICK_PIXELS = 3; // a pointer that strays no further has clicked, not dragged

const gantt = byId("gantt");

/**
 * The drag under way: the outage as it was, and where on it the pointer took hold.
 * @type {{task: number, start: number, work: number, grip: number, pressedX: number} | null}
 */
let drag = null;

/** @param {PointerEvent} event */
function press(event) {
  const task = taskAt(event);
  if (event.button !== 0 || task === undefined || !(event.target instanceof Element)) {
    return;
  }
  update({ selected: task });
  const { start, work } = barOf(task);
  if (event.target.matches(".pin")) {
    togglePin(task);
  } else if (event.target.matches(".bar") && start !== null) {
    drag = { task, start, work, grip: timeAt(event) - start, pressedX: event.clientX };
    gantt.setPointerCapture(event.pointerId);
    update({ isDragging: true });
  }
}

/** @param {PointerEvent} event */
function follow(event) {
  if (drag === null) {
    return;
  }
  const { task, work } = drag;
  if (store.held === null && Math.abs(event.clientX - drag.pressedX) <= CLICK_PIXELS) {
    return;
  }
  if (store.held === null && !mayMove(task)) {
    cancelDrag();
    return;
  }
  const start = nearestStart(task, Math.round(timeAt(event) - drag.grip), work);
  if (start !== barOf(task).start) {
    update({ held: { task, start, work } });
    bringIntoView(Math.floor(timeAt(event)), 1);
  }
}

function drop() {
  const { held } = store;
  if (drag && held?.task === drag.task && held.start !== drag.start && canEdit()) {
    drag = null;
    hideTooltip();
    update({ isDragging: false });
    move(held);
  } else {
    cancelDrag();
  }
}

/** Put a dragged outage back. Returns whether there was one. */
export function cancelDrag() {
  if (drag === null) {
    return false;
  }
  if (store.held) {
    hideTooltip();
  }
  drag = null;
  update({ isDragging: false, held: null, preview: null });
  return true;
}

/**
 * What is known of one start of the selected task, as no line or one.
 * @param {number} period
 */
function verdictAt(period) {
  const found = store.starts?.find((each) => each.start === period);
  return found ? [sentenceCase(verdictOn(found))] : [];
}

/**
 * What to say of the place that a pointer rests on.
 * @param {PointerEvent} event
 */
function remarks(event) {
  if (drag) {
    const bar = barOf(drag.task);
    const verdict = verdictAt(bar.start ?? drag.start);
    return [layout.tasks[drag.task].name, sentenceCase(dates(bar)), ...verdict];
  }
  const task = taskAt(event);
  if (task === undefined) {
    return [];
  }
  if (!isOverTrack(event)) {
    return event.pointerType === "touch" ? [layout.tasks[task].name] : []; // a mouse has its title
  }
  if (event.target instanceof Element && event.target.matches(".bar")) {
    return [layout.tasks[task].name, sentenceCase(dates(barOf(task)))];
  }
  const period = Math.floor(timeAt(event));
  const verdict = task === store.selected ? verdictAt(period) : [];
  return verdict.length > 0 ? [`From ${moment(period)}`, ...verdict] : [];
}

/** @param {MouseEvent} event */
function jump(event) {
  const task = taskAt(event);
  if (task === undefined || !isOverTrack(event)) {
    return;
  }
  const period = Math.floor(timeAt(event));
  const { start, duration } = barOf(task);
  if (start === null || period < start || period >= start + duration) {
    moveTo(task, period);
  }
}

export function mountPointer() {
  gantt.addEventListener("pointerdown", press);
  gantt.addEventListener("pointermove", follow);
  gantt.addEventListener("pointerup", drop);
  gantt.addEventListener("pointercancel", cancelDrag);
  explain(gantt, remarks);
  gantt.addEventListener("dblclick", jump);
}
