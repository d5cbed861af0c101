// What the planner can do to the plan. Each action waits for the one before it to be answered.

import { report, say, sayOfPlan } from "./messages.js";
import { ask, Refusal } from "./server.js";
import { canEdit, fitsLayout, isPinned, layout, store, update } from "./store.js";
import { subjectOf } from "./wording.js";

const PULSE_MS = 1000;
const PULSE_WHILE_SOLVING_MS = 300;

let queue = Promise.resolve();
/** The last move by arrow key, which a further one continues if nothing came between. */
let lastNudge = { task: -1, revision: -1 };

/** @param {() => Promise<void>} action */
function enqueue(action) {
  queue = queue.then(action).catch(recover).catch(reportError);
}

/**
 * After a failed action, show why, and show the plan as the server has it.
 * @param {unknown} error
 */
async function recover(error) {
  update({ held: null, preview: null });
  report(error);
  if (error instanceof Refusal) {
    await ask("state").then(accept, report);
  }
}

/**
 * Take the server's state, unless a later one has overtaken it.
 * @param {State} state
 */
function accept(state) {
  if (state.version >= store.state.version && fitsLayout(state)) {
    update({ state });
  }
}

/** @param {Edit} edit */
async function send(edit) {
  accept(await ask("edit", { revision: store.state.revision, edit }));
}

/** @param {Edit} change */
export function edit(change) {
  if (canEdit()) {
    enqueue(() => send(change));
  }
}

/**
 * Move an outage. It is drawn there at once, and scored when the server answers.
 * @param {Move} wanted
 * @param {boolean} isNudge Whether one Undo is to take back a run of such moves.
 */
export function move(wanted, isNudge = false) {
  if (!canEdit()) {
    return;
  }
  update({ held: wanted });
  enqueue(async () => {
    const isOvertaken = store.held !== wanted && store.held?.task === wanted.task;
    if (isNudge && isOvertaken && !store.isDragging) {
      return;
    }
    const continues =
      isNudge && lastNudge.task === wanted.task && lastNudge.revision === store.state.revision;
    await send({ action: "move", ...wanted, continues });
    lastNudge = { task: isNudge ? wanted.task : -1, revision: store.state.revision };
    if (store.held === wanted) {
      update({ held: null, preview: null });
    }
  });
}

/** @param {number} task */
export function togglePin(task) {
  if (layout.tasks[task].fixed && !isPinned(task)) {
    say(`${subjectOf(task)} is fixed by the case, so it needs no pin.`);
  } else if (canEdit()) {
    enqueue(() => send({ action: "pin", tasks: [task], pinned: !isPinned(task) }));
  }
}

/** @param {"repair" | "optimise"} aim */
export function solve(aim) {
  enqueue(async () => accept(await ask("solve", { revision: store.state.revision, aim })));
}

export function stop() {
  enqueue(async () => accept(await ask("stop", {})));
}

/** @param {number[]} files Their positions among those that the command line allows. */
export function save(files) {
  enqueue(async () => {
    say("Saving…");
    const { revision } = store.state;
    sayOfPlan(revision, await ask("save", { revision, files }));
    accept(await ask("state"));
  });
}

/** Keep up with the solves and with other tabs, and notice when the server has gone. */
export async function keepInStep() {
  try {
    /** @type {Pulse} */
    const pulse = await ask("pulse");
    if (store.isOffline) {
      update({ isOffline: false });
    }
    await queue; // an edit of this tab brings its own state
    if (pulse.version > store.state.version) {
      accept(await ask("state"));
    } else if (pulse.progress) {
      accept({ ...store.state, ...pulse });
    }
  } catch (error) {
    report(error);
  }
  setTimeout(keepInStep, store.state.progress ? PULSE_WHILE_SOLVING_MS : PULSE_MS);
}
