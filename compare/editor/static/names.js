// The column of names: its width, and which parts of a name give way when it is too narrow.

import { byId, element } from "./dom.js";
import { layout } from "./store.js";

const SHORTEST_SHARED = 8; // letters; to leave out fewer would gain nothing
const KEY_PIXELS = 20;
const MARGIN_PIXELS = 80; // for the pin and the size

const { lanes, tasks } = layout;
const unitBeginnings = sharedBeginnings(tasks.map(({ unit }) => unit));
const nameBeginnings = sharedBeginnings(lanes.map(({ name }) => name));

/**
 * For each text, its longest beginning that another has too, up to where a word or number begins.
 * @param {string[]} texts
 */
function sharedBeginnings(texts) {
  const sorted = [...new Set(texts)].sort();
  return new Map(
    sorted.map((text, index) => {
      const shared = Math.max(
        sharedLength(text, sorted[index - 1] ?? ""),
        sharedLength(text, sorted[index + 1] ?? ""),
      );
      return [text, text.slice(0, shared).replace(/(\p{L}{1,8}|\p{N}+|\p{Cs})$/u, "")];
    }),
  );
}

/**
 * @param {string} one
 * @param {string} other
 */
function sharedLength(one, other) {
  let length = 0;
  while (length < one.length && one[length] === other[length]) {
    length += 1;
  }
  return length;
}

/**
 * Some text as a beginning that may be left out, and the rest.
 * @param {string} text
 * @param {number} shared The length of that beginning.
 */
function parts(text, shared) {
  if (shared < SHORTEST_SHARED) {
    return text ? [element("span", "", text)] : [];
  }
  const beginning = element("span", "shared", text.slice(0, shared));
  return [beginning, element("span", "", text.slice(shared))];
}

/**
 * The name of a task's row, of its unit and perhaps its own, with what sets it apart kept in sight.
 * @param {number} task
 */
export function nameElement(task) {
  const { lane, unit } = tasks[task];
  const { name } = lanes[lane];
  const ofUnit = parts(unit, unitBeginnings.get(unit)?.length ?? 0);
  const own = parts(name.slice(unit.length), (nameBeginnings.get(name)?.length ?? 0) - unit.length);
  return element("bdi", "name", ...ofUnit, ...own);
}

function longestName() {
  const ruler = document.createElement("canvas").getContext("2d");
  if (ruler === null) {
    return 0;
  }
  ruler.font = `600 12px ${getComputedStyle(document.body).fontFamily}`;
  return lanes.reduce((most, { name }) => Math.max(most, ruler.measureText(name).width), 0);
}

export function mountNames() {
  const [board, divider] = [byId("board"), byId("divider")];
  const widenBy = (/** @type {number} */ pixels) => {
    const width = Math.round(byId("ruler").offsetLeft - byId("axis").offsetLeft + pixels);
    board.style.setProperty("--dragged", `${width}px`);
    divider.setAttribute("aria-valuenow", String(Math.round((100 * width) / board.clientWidth)));
  };
  board.style.setProperty("--longest-name", `${Math.ceil(longestName()) + MARGIN_PIXELS}px`);
  divider.addEventListener("pointerdown", (event) => divider.setPointerCapture(event.pointerId));
  divider.addEventListener("pointermove", (event) => {
    if (divider.hasPointerCapture(event.pointerId)) {
      widenBy(event.clientX - divider.getBoundingClientRect().x - divider.offsetWidth / 2);
    }
  });
  divider.addEventListener("keydown", (event) => {
    if (["ArrowLeft", "ArrowRight"].includes(event.key)) {
      event.stopPropagation();
      widenBy(event.key === "ArrowLeft" ? -KEY_PIXELS : KEY_PIXELS);
    }
  });
}
