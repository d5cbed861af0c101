// The sidebar's card for the selected outage.

import { edit, togglePin } from "./actions.js";
import { byId, changeDetector, enable, onPress, setText, typedById } from "./dom.js";
import * as moves from "./moves.js";
import { barOf, canEdit, isChanged, isPinned, layout, store, subscribe } from "./store.js";
import { counted, dates, moment, sentenceCase, verdictOn } from "./wording.js";

const startChoice = typedById("start", HTMLSelectElement);
const lengthChoice = typedById("length", HTMLSelectElement);
const hasStartListChanged = changeDetector();
const hasLengthListChanged = changeDetector();
let isStartListInUse = false;

/**
 * An action on whichever task is selected when it is called.
 * @param {(task: number) => void} action
 */
function onSelected(action) {
  return () => {
    if (store.selected !== null) {
      action(store.selected);
    }
  };
}

/**
 * @param {number} period
 * @param {Start | undefined} known
 */
function startOption(period, known) {
  const verdict = known ? `: ${verdictOn(known)}` : "";
  return new Option(moment(period) + verdict, String(period));
}

/** @param {number} task */
function drawStartChoice(task) {
  const work = moves.workOf(task);
  const { start } = barOf(task);
  // A year of days is slow to lay out, so the list has only the present start until it is used.
  const listed = isStartListInUse ? null : start;
  if (hasStartListChanged(task, work, store.starts, store.state.revision, listed)) {
    const known = new Map(store.starts?.map((each) => [each.start, each]));
    const periods = listed === null ? moves.possibleStarts(task, work) : [listed];
    startChoice.replaceChildren(...periods.map((each) => startOption(each, known.get(each))));
  }
  startChoice.value = String(start);
}

/** @param {number} task */
function drawLengthChoice(task) {
  const { lengths, canDefer, durationsByStart } = layout.tasks[task];
  const { work } = barOf(task);
  if (hasLengthListChanged(task, work === 0)) {
    const options = lengths.map((length, index) => {
      const name = counted(length, layout.noun) + (index > 0 ? ", shortened" : "");
      return new Option(durationsByStart ? "as the start gives it" : name, String(length));
    });
    if (canDefer || work === 0) {
      options.push(new Option("deferred", "0"));
    }
    lengthChoice.replaceChildren(...options);
  }
  lengthChoice.value = String(durationsByStart && work ? lengths[0] : work);
  lengthChoice.hidden = lengthChoice.length === 1;
  byId("length-label").hidden = lengthChoice.hidden;
}

/** @param {number} task */
function startsSentence(task) {
  if (!moves.isMovable(task)) {
    return "The case fixes this outage.";
  }
  if (store.starts === null) {
    return "Looking at its starts…";
  }
  const best = moves.bestStart(task, store.starts);
  if (!best) {
    return "No start is valid while the others stay.";
  }
  const valid = store.starts.filter(({ rulesBroken }) => rulesBroken.length === 0);
  if (!store.areStartsScored) {
    const pending = layout.hasCaps ? ", but the caps are not yet checked" : ". Seeking the best";
    return `${counted(valid.length, "valid start")}${pending}…`;
  }
  const where = best.start === barOf(task).start ? "this one" : moment(best.start);
  return `${counted(valid.length, "valid start")}. The best is ${where}.`;
}

/** @param {number} task */
function draw(task) {
  const { name, remarks, requested, fixed } = layout.tasks[task];
  const bar = barOf(task);
  const canMove = canEdit() && moves.isMovable(task);
  const request = requested === null ? "" : `. Requested: ${moment(requested)}`;
  setText("selected-name", name);
  setText("selected-size", layout.hasLoad ? `${bar.size} MW` : "");
  setText("selected-dates", sentenceCase(dates(bar)) + request);
  setText("selected-remarks", remarks.map((remark) => remark.join(": ")).join(" · "));
  setText("selected-starts", startsSentence(task));
  drawStartChoice(task);
  drawLengthChoice(task);
  startChoice.disabled = !canMove;
  lengthChoice.disabled = !canMove;

  setText("pin", isPinned(task) ? "Unpin" : "Pin");
  enable("pin", canEdit() && (!fixed || isPinned(task)));
  enable("best", canMove);
  setText("revert", task < layout.ownTasks ? "Put back" : "Remove");
  enable("revert", canEdit() && isChanged(task));
  byId("pin-hint").hidden = !(bar.breaks && isChanged(task)) || isPinned(task) || fixed;
}

export function mountSelection() {
  onPress("pin", onSelected(togglePin));
  onPress("best", onSelected(moves.moveToBest));
  const revert = (/** @type {number} */ task) => edit({ action: "revert", tasks: [task] });
  const setStart = (/** @type {number} */ task) => moves.moveTo(task, Number(startChoice.value));
  const setLength = (/** @type {number} */ task) =>
    moves.setLength(task, Number(lengthChoice.value));
  onPress("revert", onSelected(revert));
  startChoice.addEventListener("change", onSelected(setStart));
  for (const event of ["pointerdown", "focus", "blur"]) {
    startChoice.addEventListener(event, () => {
      isStartListInUse = event !== "blur";
      onSelected(drawStartChoice)();
    });
  }
  lengthChoice.addEventListener("change", onSelected(setLength));

  subscribe(() => {
    byId("selection").hidden = store.state.plan === null;
    byId("gantt-hint").hidden = store.selected !== null;
    byId("selected").hidden = store.selected === null;
    if (store.selected !== null) {
      draw(store.selected);
    }
  });
}
