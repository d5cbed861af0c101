// The keys. They work wherever the focus is, but for those that a field or a menu needs itself.

import { edit, save, togglePin } from "./actions.js";
import { byId } from "./dom.js";
import { rowsInSight, scrollToTask, taskRowsAway } from "./gantt.js";
import * as moves from "./moves.js";
import { cancelDrag } from "./pointer.js";
import { layout, store, update } from "./store.js";
import { zoom } from "./timeline.js";

const LONG_STEP = layout.noun === "day" ? 7 : 4;

/** @type {Record<string, () => void>} */
const WITH_CONTROL = {
  z: () => edit({ action: "undo" }),
  y: () => edit({ action: "redo" }),
  s: () => store.state.plan && save(layout.files.map((_, index) => index)),
};

/** @type {Record<string, () => void>} */
const ON_CHART = {
  pageup: () => update({ selected: taskRowsAway(-rowsInSight()) }),
  pagedown: () => update({ selected: taskRowsAway(rowsInSight()) }),
  home: () => update({ selected: store.rows.at(0) ?? null }),
  end: () => update({ selected: store.rows.at(-1) ?? null }),
  escape: () => update({ selected: null }),
};

/** @type {Record<string, () => void>} */
const ANYWHERE = {
  arrowup: () => selectBy(-1),
  arrowdown: () => selectBy(1),
  "+": () => zoom(2),
  "=": () => zoom(2),
  "-": () => zoom(1 / 2),
  "/": () => byId("search").focus(),
  "?": () => byId("keys").togglePopover(),
};

/** @type {Record<string, (task: number, event: KeyboardEvent) => void>} */
const ON_SELECTED = {
  arrowleft: (task, event) => moves.nudge(task, event.shiftKey ? -LONG_STEP : -1),
  arrowright: (task, event) => moves.nudge(task, event.shiftKey ? LONG_STEP : 1),
  ",": moves.moveToPreviousValid,
  ".": moves.moveToNextValid,
  b: moves.moveToBest,
  s: moves.shorten,
  d: moves.toggleDeferral,
  p: togglePin,
  backspace: (task) => edit({ action: "revert", tasks: [task] }),
};

/** @param {number} tasks */
function selectBy(tasks) {
  const position = store.selected === null ? 0 : store.rows.indexOf(store.selected) + tasks;
  const within = Math.min(Math.max(position, 0), store.rows.length - 1);
  update({ selected: store.rows[within] ?? null });
  byId("gantt").focus({ preventScroll: true });
}

/**
 * What a key is to do, if anything.
 * @param {KeyboardEvent} event
 * @returns {(() => void) | undefined}
 */
function actionOf(event) {
  const key = event.key.toLowerCase();
  if (store.isDragging) {
    return key === "escape" ? cancelDrag : undefined;
  }
  if (event.altKey) {
    return undefined;
  }
  if (event.ctrlKey || event.metaKey) {
    const isTyping = event.target instanceof HTMLInputElement && key !== "s";
    return isTyping ? undefined : WITH_CONTROL[key === "z" && event.shiftKey ? "y" : key];
  }
  const isInList = event.target instanceof HTMLSelectElement && !["/", "?"].includes(key);
  const isInPopover = document.querySelector(":popover-open") && key !== "?";
  if (event.target instanceof HTMLInputElement || isInList || isInPopover) {
    return undefined;
  }
  const gantt = byId("gantt");
  const { selected } = store;
  if (selected !== null && key in ON_SELECTED) {
    return () => {
      gantt.focus({ preventScroll: true });
      scrollToTask(selected);
      ON_SELECTED[key](selected, event);
    };
  }
  return ANYWHERE[key] ?? (event.target === gantt ? ON_CHART[key] : undefined);
}

export function mountKeyboard() {
  document.addEventListener("keydown", (event) => {
    const action = actionOf(event);
    if (action) {
      event.preventDefault();
      action();
    }
  });
}
