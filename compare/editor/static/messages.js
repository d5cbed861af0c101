// Passing remarks: the message at the foot of the page, and the tooltip.

import { byId, element } from "./dom.js";
import { Refusal, Silence } from "./server.js";
import { store, subscribe, update } from "./store.js";

const SECONDS_FOR_EACH_LINE = 5;
const TOOLTIP_MARGIN = 12;

const message = byId("message");
const tooltip = byId("tooltip");
let messageTimer = 0;
/** The revision of the plan that the message is about, if it is about one. @type {number | null} */
let subject = null;

message.addEventListener("click", () => message.replaceChildren());
// A finger leaves the page as soon as it has tapped, so its tooltip stays until the next touch.
document.addEventListener("pointerdown", hideTooltip, { capture: true });
subscribe(() => {
  if (subject !== null && subject !== store.state.revision) {
    say();
  }
});

/**
 * Show some lines for long enough to read them.
 * @param {...string} lines
 */
export function say(...lines) {
  subject = null;
  message.replaceChildren(...lines.map((line) => element("p", "", line)));
  clearTimeout(messageTimer);
  const seconds = SECONDS_FOR_EACH_LINE * (lines.length + 1);
  messageTimer = setTimeout(() => message.replaceChildren(), 1000 * seconds);
}

/**
 * Say something that holds only until the plan changes.
 * @param {number} revision
 * @param {string[]} lines
 */
export function sayOfPlan(revision, lines) {
  say(...lines);
  subject = revision;
}

/**
 * Tell the planner why a request failed. Any other error is thrown on.
 * @param {unknown} error
 */
export function report(error) {
  if (error instanceof Silence) {
    update({ isOffline: true });
  } else if (error instanceof Refusal) {
    say(error.message);
  } else {
    throw error;
  }
}

/**
 * Show some lines beside the pointer. With none, the tooltip goes.
 * @param {{clientX: number, clientY: number}} pointer
 * @param {string[]} lines
 */
function showTooltip(pointer, lines) {
  tooltip.hidden = lines.length === 0;
  if (tooltip.hidden) {
    return;
  }
  tooltip.replaceChildren(...lines.map((line) => element("p", "", line)));
  const furthestLeft = byId("board").offsetWidth - tooltip.offsetWidth - TOOLTIP_MARGIN;
  let top = pointer.clientY + 2 * TOOLTIP_MARGIN;
  if (top + tooltip.offsetHeight > innerHeight) {
    top = pointer.clientY - tooltip.offsetHeight - TOOLTIP_MARGIN;
  }
  tooltip.style.left = `${Math.min(pointer.clientX + TOOLTIP_MARGIN, furthestLeft)}px`;
  tooltip.style.top = `${top}px`;
}

/**
 * Give an element a tooltip, for a pointer that rests on it or taps it.
 * @param {HTMLElement} target
 * @param {(event: PointerEvent) => string[]} linesAt
 */
export function explain(target, linesAt) {
  const show = (/** @type {PointerEvent} */ event) => showTooltip(event, linesAt(event));
  target.addEventListener("pointerdown", show);
  target.addEventListener("pointermove", show);
  target.addEventListener("pointercancel", hideTooltip);
  target.addEventListener(
    "pointerleave",
    (event) => event.pointerType === "touch" || hideTooltip(),
  );
}

export function hideTooltip() {
  tooltip.hidden = true;
}
