// The sidebar's lists: the broken rules, and the changes from the starting plan.

import { edit } from "./actions.js";
import { button, byId, changeDetector, element, enable, onPress, refill, setText } from "./dom.js";
import { reveal } from "./filters.js";
import { scrollToTask } from "./gantt.js";
import { assessment, canEdit, isChanged, layout, store, subscribe } from "./store.js";
import { bringIntoView } from "./timeline.js";
import { counted, shortDates, subjectOf } from "./wording.js";

const MOST_CHANGES = 200; // to list; the filter shows them all

/**
 * Select a task, show it, and give the keys to the Gantt chart.
 * @param {number} task
 */
function goTo(task) {
  reveal(task);
  scrollToTask(task);
  byId("gantt").focus({ preventScroll: true });
}

/**
 * Show where a rule is broken. Each further click goes to another of its outages.
 * @param {Breach} breach
 */
function showBreach({ tasks, period }) {
  if (tasks.length > 0) {
    const next = tasks[(tasks.indexOf(store.selected ?? -1) + 1) % tasks.length];
    const isFirstClick = !tasks.includes(store.selected ?? -1);
    goTo(isFirstClick ? (tasks.find(isChanged) ?? next) : next);
  }
  if (period !== null) {
    bringIntoView(period, 1);
  }
}

/**
 * A list's last item, which counts what was left out of it.
 * @param {number} count
 */
function remainder(count) {
  return count > 0 ? [element("li", "muted", `And ${count.toLocaleString("en")} more.`)] : [];
}

/**
 * The items of a list of changes. Each leads to its outage.
 * @param {Change[]} changes
 */
export function changeItems(changes) {
  const items = changes.slice(0, MOST_CHANGES).map(({ task, summary, before, after }) => {
    const name = element("bdi", "name", subjectOf(task));
    const from = summary === "added" ? "" : `${shortDates(before)} → `;
    const detail = element("span", "muted", from + shortDates(after));
    return element(
      "li",
      "",
      button("entry", () => goTo(task), name, `: ${summary}`, detail),
    );
  });
  return [...items, ...remainder(changes.length - items.length)];
}

/** @param {Assessment} shown */
function drawBreaches({ breaches, brokenRules, unlisted }) {
  byId("breaches").hidden = brokenRules === null;
  setText("breaches-title", brokenRules ?? "");
  const items = breaches.map((breach) => {
    const parts = [breach.message, element("span", "muted", breach.extent)];
    return element(
      "li",
      "",
      button("entry", () => showBreach(breach), ...parts),
    );
  });
  refill(byId("breach-list"), [...items, ...remainder(unlisted)]);
}

/** @param {Plan} plan */
function drawChanges({ changes, pins }) {
  byId("changes").hidden = false;
  const count = changes.length ? counted(changes.length, "change") : "No change";
  setText("changes-title", `${count} from the ${layout.reference}`);
  refill(byId("change-list"), changeItems(changes));
  setText("unpin-all", `Remove ${counted(pins.length, "pin")}`);
  byId("pin-changed").hidden = changes.every(({ task }) => pins.includes(task));
  byId("unpin-all").hidden = pins.length === 0;
  byId("revert-all").hidden = changes.length === 0;
}

export function mountLists() {
  const changed = () => store.state.plan?.changes.map(({ task }) => task) ?? [];
  const pins = () => store.state.plan?.pins ?? [];
  onPress("pin-changed", () => edit({ action: "pin", tasks: changed(), pinned: true }));
  onPress("unpin-all", () => edit({ action: "pin", tasks: pins(), pinned: false }));
  onPress("revert-all", () => edit({ action: "revert", tasks: changed() }));

  const haveBreachesChanged = changeDetector();
  const haveChangesChanged = changeDetector();
  subscribe(() => {
    const shown = assessment();
    const { plan, revision } = store.state;
    if (shown && haveBreachesChanged(store.preview, revision, !shown.score)) {
      drawBreaches(shown);
    }
    if (plan && haveChangesChanged(revision)) {
      drawChanges(plan);
    }
    for (const id of ["pin-changed", "unpin-all", "revert-all"]) {
      enable(id, canEdit());
    }
  });
}
