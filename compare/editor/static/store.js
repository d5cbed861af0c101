// What the page knows. Every change goes through `update`, and the views then draw what differs.

import { ask } from "./server.js";

/** @type {Layout} */
export const layout = await ask("layout");

export const store = {
  /** The server's last word. @type {State} */
  state: await ask("state"),
  isOffline: false,
  /** The tasks that pass the search and the filter, from the top row down. @type {number[]} */
  rows: [],
  /** @type {number | null} */
  selected: null,
  /** A move that is shown but that the server has not yet taken. @type {Move | null} */
  held: null,
  isDragging: false,
  /** What the plan would be if the dragged outage were dropped. @type {Assessment | null} */
  preview: null,
  /** @type {Outlook | null} */
  outlook: null,
  isOutlookStale: true,
  /** The starts of the selected task, once they have come. @type {Start[] | null} */
  starts: null,
  /** Whether they have their objectives and keep the caps, which in a slow case comes later. */
  areStartsScored: false,
  /** The periods in view. The first need not be whole. */
  view: { first: 1, count: layout.periods },
};

/** The end of the address of a page that has loaded anew to show a task that was added. */
export const JUST_ADDED = "#added";

/**
 * Whether a state has the tasks of this page. If it has others, the page loads anew.
 * @param {State} state
 */
export function fitsLayout({ layoutVersion, plan }) {
  if (layoutVersion !== layout.version) {
    const hasMore = (plan?.starting.length ?? 0) > layout.tasks.length;
    history.replaceState(null, "", location.pathname + (hasMore ? JUST_ADDED : ""));
    location.reload();
  }
  return layoutVersion === layout.version;
}

/** @type {(() => void)[]} */
const listeners = [];
let isScheduled = false;

/**
 * Call a function now, and after every update.
 * @param {() => void} listener
 */
export function subscribe(listener) {
  listeners.push(listener);
  listener();
}

/**
 * Change the store. Several changes in a row are drawn once.
 * @param {Partial<typeof store>} changes
 */
export function update(changes) {
  Object.assign(store, changes);
  if (isScheduled) {
    return;
  }
  isScheduled = true;
  queueMicrotask(() => {
    isScheduled = false;
    for (const listener of listeners) {
      listener();
    }
  });
}

/** The consequences to show: those of the drag under way, or else those of the plan. */
export function assessment() {
  const first = store.preview ?? store.state.plan?.assessment ?? null;
  const whole = store.isOutlookStale ? null : store.outlook?.assessment;
  return first?.score === null && whole ? whole : first;
}

/** Whether the plan can be changed just now. */
export function canEdit() {
  return store.state.plan !== null && store.state.progress === null && !store.isOffline;
}

/** @param {number} task */
export function isPinned(task) {
  return store.state.plan?.pins.includes(task) ?? false;
}

/**
 * A task's bar as it is to be drawn, with any move that the server has not yet answered.
 * @param {number} task
 * @returns {Bar}
 */
export function barOf(task) {
  const scored = assessment()?.bars[task];
  if (!scored) {
    throw new Error("There is no plan yet.");
  }
  const held = store.held;
  if (held?.task !== task || (held.start === scored.start && held.work === scored.work)) {
    return scored;
  }
  const duration = durationAt(task, held.start, held.work);
  return { ...scored, start: held.start, duration, work: duration, broken: [] };
}

/**
 * Whether a task is not where the starting plan has it.
 * @param {number} task
 */
export function isChanged(task) {
  const bar = barOf(task);
  const before = store.state.plan?.starting[task];
  return bar.start !== before?.start || bar.duration !== before.duration;
}

/**
 * How long a task is out from a start. That is its length, unless the start settles it.
 * @param {number} task
 * @param {number | null} start
 * @param {number} length
 */
export function durationAt(task, start, length) {
  if (start === null) {
    return 0;
  }
  return layout.tasks[task].durationsByStart?.[start] ?? length;
}
