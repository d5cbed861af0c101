// Repairing and optimising: the two buttons, the progress, and what came of it.

import { solve, stop } from "./actions.js";
import {
  byId,
  changeDetector,
  element,
  enable,
  onPress,
  refill,
  setText,
  typedById,
} from "./dom.js";
import { changeItems } from "./lists.js";
import { canEdit, store, subscribe } from "./store.js";

/** @param {Progress} progress */
function drawProgress({ title, seconds, limit, stopping, found, sentence }) {
  const bar = typedById("progress-bar", HTMLProgressElement);
  bar.max = limit;
  bar.value = seconds;
  setText("progress-title", `${title}…`);
  setText("progress-time", `${Math.floor(seconds)} s of at most ${limit} s`);
  setText("progress-sentence", sentence);
  const action = found ? "Stop and keep the best" : "Stop";
  setText("stop", stopping ? "Stopping…" : action);
  enable("stop", !stopping);
}

/** @param {Outcome} outcome */
function drawOutcome({ tone, title, sentences, lists, moved }) {
  /** @type {HTMLElement[]} */
  const parts = [element("h2", "", title), ...sentences.map((each) => element("p", "", each))];
  for (const { heading, items } of lists) {
    const listed = items.map((item) => element("li", "", item));
    parts.push(element("h3", "", heading), element("ul", "", ...listed));
  }
  if (moved.length > 0) {
    parts.push(element("ul", "entries", ...changeItems(moved)));
  }
  byId("outcome").className = `card ${tone}`;
  refill(byId("outcome"), parts);
}

function drawButtons() {
  const { plan } = store.state;
  const isBroken = Boolean(plan?.assessment.brokenRules);
  enable("repair", canEdit() && isBroken);
  enable("optimise", canEdit());
  byId("repair").classList.toggle("urgent", isBroken);
  byId("repair").title = isBroken
    ? "Keep the pins, and move as few other outages as it takes to keep every rule"
    : "No rule is broken";
  byId("optimise").title = "Keep the pins, and find the best plan for the other outages";
}

export function mountSolving() {
  onPress("repair", () => solve("repair"));
  onPress("optimise", () => solve("optimise"));
  onPress("stop", stop);

  const hasSolvingChanged = changeDetector();
  const hasOutcomeChanged = changeDetector();
  subscribe(() => {
    const { progress, outcome } = store.state;
    drawButtons();
    if (progress === null && document.activeElement === byId("stop")) {
      byId("gantt").focus({ preventScroll: true });
    }
    byId("progress").hidden = progress === null;
    byId("outcome").hidden = outcome === null;
    if (progress) {
      drawProgress(progress);
    }
    if (hasOutcomeChanged(JSON.stringify(outcome)) && outcome) {
      drawOutcome(outcome);
    }
    if (hasSolvingChanged(progress === null)) {
      byId("cards").scrollTo(0, 0);
      byId("news").scrollTo(0, 0);
      if (progress) {
        setText("announcement", `${progress.title}.`);
      }
    }
  });
}
