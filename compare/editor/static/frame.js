// What surrounds the chart: the heading, Undo, Redo and Save, the notes, and the legend.

import { edit, save } from "./actions.js";
import { button, byId, element, enable, onPress, setText } from "./dom.js";
import { canEdit, layout, store, subscribe } from "./store.js";

function drawHeading() {
  document.title = `${layout.title}: maintenance plan`;
  setText("title", layout.title);
  setText("case-facts", layout.facts.join(" · "));
}

function drawNotes() {
  byId("notes").hidden = layout.notes.length === 0;
  byId("note-list").append(...layout.notes.map((note) => element("li", "", note)));
  onPress("close-notes", () => {
    byId("notes").hidden = true;
    byId("gantt").focus();
  });
}

/** The legend has the kinds of mark that this case can have. */
function drawLegend() {
  const { tasks } = layout;
  const spans = [...layout.blackouts, ...tasks.flatMap((task) => task.backdrop)];
  const kinds = new Set(spans.map((span) => span.kind));
  const entries = [
    { kind: "outage", label: "Outage" },
    { kind: "moved", label: "Moved" },
    { kind: "previous", label: "Starting plan" },
    tasks.some((task) => task.lengths.length > 1) && { kind: "shortened", label: "Shortened" },
    tasks.some((task) => task.fixed) && { kind: "fixed", label: "Fixed" },
    { kind: "broken", label: "Breaks a rule" },
    kinds.has("requested") && { kind: "requested", label: "Requested" },
    { kind: "window", label: "Window" },
    kinds.has("blackout") && { kind: "blackout", label: "Blackout" },
    { kind: "starts", label: "Valid starts, worse to better" },
    { kind: "limit", label: "Limit" },
    layout.hasLoad && { kind: "baseline", label: "With no maintenance" },
  ];
  for (const entry of entries) {
    if (entry) {
      byId("legend").append(element("li", "", element("i", entry.kind), entry.label));
    }
  }
}

/**
 * One choice of the Save menu.
 * @param {string} name
 * @param {string} detail
 * @param {number[]} files
 */
function saveChoice(name, detail, files) {
  const choose = () => {
    byId("save-menu").hidePopover();
    save(files);
  };
  return button("entry", choose, element("b", "", name), element("span", "muted", detail));
}

function drawSaveMenu() {
  const choices = layout.files.map(({ kind, path }, index) => saveChoice(kind, path, [index]));
  if (choices.length > 1) {
    choices.push(saveChoice("All of these", "Ctrl+S", [...layout.files.keys()]));
  }
  byId("save-choices").append(...choices);
}

/**
 * @param {"undo" | "redo"} action
 * @param {string} name
 */
function drawHistoryButton(action, name) {
  const step = store.state.plan?.[action];
  enable(action, canEdit() && step);
  byId(action).title = step ? `${name} ${step}` : `Nothing to ${action}`;
}

export function mountFrame() {
  drawHeading();
  drawNotes();
  drawLegend();
  drawSaveMenu();
  onPress("undo", () => edit({ action: "undo" }));
  onPress("redo", () => edit({ action: "redo" }));
  subscribe(() => {
    const { plan } = store.state;
    byId("offline").hidden = !store.isOffline;
    drawHistoryButton("undo", "Undo");
    drawHistoryButton("redo", "Redo");
    byId("save").toggleAttribute("disabled", plan === null || store.isOffline);
    const status = plan?.saved ? "This plan has been saved." : "This plan has not been saved.";
    setText("save-status", `${status} Your edits are kept either way.`);
  });
}
