// What surrounds the chart: the heading, Undo, Redo and Save, the notes, and the legend.

import { edit, save } from "./actions.js";
import { button, byId, changeDetector, element, enable, onPress, setText } from "./dom.js";
import { report } from "./messages.js";
import { ask } from "./server.js";
import { canEdit, layout, store, subscribe } from "./store.js";
import { sentenceCase } from "./wording.js";

function drawHeading() {
  document.title = `${layout.title}: maintenance plan`;
  setText("title", layout.title);
  setText("case-facts", layout.facts.join(" · "));
  setText("reference-name", sentenceCase(layout.reference));
  setText("resuming", layout.resuming);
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
    { kind: "previous", label: sentenceCase(layout.reference) },
    tasks.some((task) => task.lengths.length > 1) && { kind: "shortened", label: "Shortened" },
    tasks.some((task) => task.fixed) && { kind: "fixed", label: "Fixed" },
    { kind: "broken", label: "Breaks a rule" },
    kinds.has("requested") && { kind: "requested", label: "Requested" },
    { kind: "window", label: "Window" },
    kinds.has("blackout") && { kind: "blackout", label: "No-outage period" },
    kinds.has("absent") && { kind: "absent", label: "Not in service" },
    { kind: "starts", label: "Valid starts, worse to better" },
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
  const status = element("span", "status");
  return button("entry", choose, element("b", "", name), status, element("span", "muted", detail));
}

function drawSaveMenu() {
  const choices = layout.files.map(({ kind, path }, index) => saveChoice(kind, path, [index]));
  if (choices.length > 1) {
    choices.push(saveChoice("All of these", "Ctrl+S", [...layout.files.keys()]));
  }
  byId("save-choices").append(...choices);
}

/** Ask what each file holds. That is read from the disk, as anything may have changed it. */
async function drawFileStatuses() {
  const places = byId("save-choices").querySelectorAll(".status");
  for (const place of places) {
    place.textContent = "";
  }
  if (byId("save-menu").matches(":popover-open")) {
    /** @type {string[]} */
    const statuses = await ask("files");
    for (const [index, status] of statuses.entries()) {
      places[index].textContent = status;
    }
  }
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
  byId("save-menu").addEventListener("toggle", () => drawFileStatuses().catch(report));
  const hasStateChanged = changeDetector();
  subscribe(() => {
    const { plan } = store.state;
    byId("offline").hidden = !store.isOffline;
    drawHistoryButton("undo", "Undo");
    drawHistoryButton("redo", "Redo");
    byId("save").toggleAttribute("disabled", plan === null || store.isOffline);
    if (hasStateChanged(store.state.version)) {
      drawFileStatuses().catch(report);
    }
  });
}
