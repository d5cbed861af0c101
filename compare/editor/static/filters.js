// Which rows the Gantt chart shows, and in what order.

import { byId, changeDetector, setText, typedById } from "./dom.js";
import { barOf, isChanged, isPinned, layout, store, subscribe, update } from "./store.js";
import { counted } from "./wording.js";

const MOST_ROWS_BY_START = 60; // as in the report, a larger fleet has its largest units first
/** Letters that Unicode does not take for a plain one with an accent. @type {Record<string, string>} */
const PLAIN = {
  æ: "ae",
  ð: "d",
  đ: "d",
  ħ: "h",
  ı: "i",
  ł: "l",
  ø: "o",
  œ: "oe",
  ß: "ss",
  þ: "th",
};

const search = typedById("search", HTMLInputElement);
const filter = typedById("filter", HTMLSelectElement);
const sort = typedById("sort", HTMLSelectElement);
const { tasks } = layout;
const everyTask = tasks.map((_, task) => task);
const searchable = tasks.map(({ name, remarks }) =>
  folded([name, ...remarks.map(([, text]) => text)].join(" ")),
);

/** @typedef {(task: number) => boolean} Test */

/** The test of each option of the filter, in their order. @type {Test[]} */
const tests = [];

/** @type {Record<string, (one: number, other: number) => number>} */
const ORDERS = {
  "by start": byStart,
  "by size": (one, other) => tasks[other].megawatts - tasks[one].megawatts || byStart(one, other),
  "by name": (one, other) =>
    tasks[one].name.localeCompare(tasks[other].name, [], { numeric: true }),
  "as in the case": (one, other) => one - other,
};

/** All tasks in the chosen order. It is only worked out on request, so that no row jumps. */
let ordered = everyTask;

/**
 * Text without its case and accents.
 * @param {string} text
 */
function folded(text) {
  const bare = text.normalize("NFKD").toLowerCase().replace(/\p{M}/gu, "");
  return Array.from(bare, (letter) => PLAIN[letter] ?? letter).join("");
}

/**
 * @param {string} text
 * @returns {string[]}
 */
function wordsOf(text) {
  return folded(text).match(/\p{L}+|\p{N}+/gu) ?? [];
}

/** The row that the search names most exactly: "Drax 1" means Drax 1, not Drax 10. */
function bestMatch() {
  const typed = search.value.trim();
  const words = wordsOf(typed).join(" ");
  /** @type {((task: Task) => boolean)[]} */
  const fromStrictest = [
    ({ name }) => name === typed,
    ({ remarks }) => remarks.some(([, text]) => folded(text) === folded(typed)),
    ({ name }) => wordsOf(name).join(" ") === words,
    ({ unit }) => wordsOf(unit).join(" ") === words,
    ({ name }) => ` ${wordsOf(name).join(" ")} `.includes(` ${words} `),
    ({ name }) => wordsOf(typed).every((word) => wordsOf(name).includes(word)),
  ];
  const matches = fromStrictest.flatMap((test) => store.rows.filter((task) => test(tasks[task])));
  return matches[0] ?? store.rows[0];
}

/**
 * @param {number} one
 * @param {number} other
 */
function byStart(one, other) {
  const [first, second] = [barOf(one), barOf(other)];
  const last = layout.periods + 1;
  return (first.start ?? last) - (second.start ?? last) || first.duration - second.duration;
}

/** Sort, with the tasks of a unit kept together, and those of one row in the case's order. */
function sortRows() {
  /** @type {Map<string, Set<number>>} */
  const lanesOf = new Map();
  for (const task of everyTask.toSorted(ORDERS[sort.value])) {
    const { unit, lane } = tasks[task];
    lanesOf.set(unit, (lanesOf.get(unit) ?? new Set()).add(lane));
  }
  const lanes = [...lanesOf.values()].flatMap((each) => [...each]);
  const places = new Map(lanes.map((lane, place) => [lane, place]));
  const placeOf = (/** @type {number} */ task) => places.get(tasks[task].lane) ?? 0;
  ordered = everyTask.toSorted((one, other) => placeOf(one) - placeOf(other));
}

/**
 * @param {HTMLElement} parent
 * @param {string} label
 * @param {Test} test
 */
function addFilter(parent, label, test) {
  parent.append(new Option(label));
  tests.push(test);
}

/**
 * Add a filter for each name of one kind, such as each area.
 * @param {string} heading
 * @param {(task: Task) => string[]} namesOf
 */
function addFilters(heading, namesOf) {
  const names = new Set(tasks.flatMap(namesOf).filter(Boolean));
  if (names.size === 0) {
    return;
  }
  const group = filter.appendChild(document.createElement("optgroup"));
  group.label = heading;
  for (const name of [...names].sort((one, other) =>
    one.localeCompare(other, [], { numeric: true }),
  )) {
    addFilter(group, name, (task) => namesOf(tasks[task]).includes(name));
  }
}

function addAllFilters() {
  addFilter(filter, "all outages", () => true);
  addFilter(filter, "in a broken rule", (task) => barOf(task).breaks);
  addFilter(filter, "changed", isChanged);
  addFilter(filter, "pinned", isPinned);
  if (tasks.some((task) => task.canDefer || task.lengths.length > 1)) {
    addFilter(filter, "shortened or deferred", (task) => barOf(task).lostWork > 0);
  }
  if (tasks.some((task) => task.requested !== null)) {
    const isRefused = (/** @type {number} */ task) =>
      tasks[task].requested !== null && tasks[task].requested !== barOf(task).start;
    addFilter(filter, "not as requested", isRefused);
  }
  addFilters("Area", (task) => task.areas);
  addFilters("Needs", (task) => task.resources);
  addFilters("Group", (task) => task.groups);
}

/**
 * Work out the rows.
 * @param {number | null} kept A task that stays though it no longer passes, as it is being edited.
 */
function chooseRows(kept) {
  const words = folded(search.value).split(/\s+/);
  const passes = (/** @type {number} */ task) =>
    words.every((word) => searchable[task].includes(word)) && tests[filter.selectedIndex](task);
  const rows = ordered.filter((task) => task === kept || passes(task));
  const all = counted(tasks.length, "outage");
  setText(
    "shown",
    rows.length < tasks.length ? `${rows.length.toLocaleString("en")} of ${all}` : all,
  );
  const isSelectionShown = store.selected !== null && rows.includes(store.selected);
  update({ rows, selected: isSelectionShown ? store.selected : null });
}

/**
 * Select a task, and clear the search and the filter if they hide it.
 * @param {number} task
 */
export function reveal(task) {
  if (!store.rows.includes(task)) {
    search.value = "";
    filter.selectedIndex = 0;
    chooseRows(null);
  }
  update({ selected: task });
}

export function mountFilters() {
  addAllFilters();
  sort.append(...Object.keys(ORDERS).map((name) => new Option(name)));
  sort.value = layout.lanes.length > MOST_ROWS_BY_START && layout.hasLoad ? "by size" : "by start";

  const chooseAgain = () => {
    if (store.state.plan) {
      byId("gantt").scrollTop = 0;
      chooseRows(null);
    }
  };
  search.addEventListener("input", chooseAgain);
  filter.addEventListener("change", chooseAgain);
  sort.addEventListener("change", () => {
    if (store.state.plan) {
      sortRows();
    }
    chooseAgain();
  });
  search.addEventListener("keydown", (event) => {
    if (["Enter", "ArrowDown"].includes(event.key) && store.rows.length > 0) {
      event.preventDefault();
      update({ selected: bestMatch() });
      byId("gantt").focus();
    }
  });

  const hasPlanChanged = changeDetector();
  subscribe(() => {
    if (store.state.plan && hasPlanChanged(store.state.plan)) {
      if (ordered === everyTask) {
        sortRows();
      }
      chooseRows(store.selected);
    }
  });
}
