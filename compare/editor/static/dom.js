// Small helpers for the document. Text only ever enters it as text, never as markup.

/**
 * The element with an id.
 * @param {string} id
 */
export function byId(id) {
  return typedById(id, HTMLElement);
}

/**
 * The element with an id, which must be of this class.
 * @template {HTMLElement} T
 * @param {string} id
 * @param {new () => T} kind
 * @returns {T}
 */
export function typedById(id, kind) {
  const found = document.getElementById(id);
  if (!(found instanceof kind)) {
    throw new Error(`The page has no ${kind.name} called ${id}.`);
  }
  return found;
}

/**
 * A new element.
 * @template {keyof HTMLElementTagNameMap} Tag
 * @param {Tag} tag
 * @param {string} className
 * @param {...(Node | string)} children
 */
export function element(tag, className = "", ...children) {
  const made = document.createElement(tag);
  if (className) {
    made.className = className;
  }
  made.append(...children);
  return made;
}

/**
 * A new button.
 * @param {string} className
 * @param {() => void} action
 * @param {...(Node | string)} children
 */
export function button(className, action, ...children) {
  const made = element("button", className, ...children);
  made.type = "button";
  made.addEventListener("click", action);
  return made;
}

/**
 * Make a button of the page do something, unless it is switched off.
 * @param {string} id
 * @param {() => void} action
 */
export function onPress(id, action) {
  const target = byId(id);
  target.addEventListener("click", () => {
    if (target.getAttribute("aria-disabled") !== "true") {
      action();
    }
  });
}

/**
 * Switch a button on or off. Unlike `disabled`, this lets it keep the keyboard's focus.
 * @param {string} id
 * @param {unknown} isEnabled
 */
export function enable(id, isEnabled) {
  byId(id).setAttribute("aria-disabled", String(!isEnabled));
}

/**
 * Set an element's text, and leave it alone if that is its text already.
 * @param {string} id
 * @param {string} text
 */
export function setText(id, text) {
  const target = byId(id);
  if (target.textContent !== text) {
    target.textContent = text;
  }
}

/**
 * Replace an element's children. If one had the focus, the Gantt chart takes it.
 * @param {HTMLElement} parent
 * @param {Node[]} children
 */
export function refill(parent, children) {
  const hadFocus = parent.contains(document.activeElement);
  parent.replaceChildren(...children);
  if (hadFocus) {
    byId("gantt").focus({ preventScroll: true });
  }
}

/**
 * An element that lies over some periods of a track.
 * @param {string} className
 * @param {number} start
 * @param {number} duration
 */
export function stretch(className, start, duration) {
  const made = element("i", className);
  made.style.setProperty("--start", String(start));
  made.style.setProperty("--duration", String(duration));
  return made;
}

/**
 * The element of a span.
 * @param {Span} span
 */
export function spanElement(span) {
  return stretch(span.kind, span.start, span.duration);
}

/**
 * A test of whether any of some values is another than at the last call.
 * @returns {(...values: unknown[]) => boolean}
 */
export function changeDetector() {
  /** @type {unknown[] | null} */
  let last = null;
  return (...values) => {
    const hasChanged = last === null || values.some((value, index) => value !== last?.[index]);
    last = values;
    return hasChanged;
  };
}
