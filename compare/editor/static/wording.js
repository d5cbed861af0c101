// Periods and numbers in a planner's words.

import { layout, store } from "./store.js";

const ROUNDING_NOISE = 1e-12; // of the objective; a smaller difference is none
const WHOLE = new Intl.NumberFormat("en", { maximumFractionDigits: 0 });
const FOUR_DIGITS = new Intl.NumberFormat("en", { maximumSignificantDigits: 4 });

/**
 * Such as "1 week" or "3 weeks".
 * @param {number} count
 * @param {string} noun
 */
export function counted(count, noun) {
  return count === 1 ? `1 ${noun}` : `${count.toLocaleString("en")} ${noun}s`;
}

/**
 * A number to four significant digits, with all of its whole part.
 * @param {number} value
 */
export function figure(value) {
  const size = Math.abs(value);
  if (size >= 1000) {
    return WHOLE.format(value);
  }
  if (size > 0 && size < 1e-4) {
    return value.toExponential(2);
  }
  return FOUR_DIGITS.format(value);
}

/**
 * Such as "3 May (week 18)", or "week 18" if the case has no dates.
 * @param {number} period
 */
export function moment(period) {
  const days = layout.calendar?.[period - 1];
  if (!days) {
    return numbered(period, period);
  }
  return `${days.first}${repeatsDates() ? ` ${days.year}` : ""} (${numbered(period, period)})`;
}

/**
 * Such as "weeks 18–20".
 * @param {number} start
 * @param {number} last
 */
function numbered(start, last) {
  return last > start ? `${layout.noun}s ${start}–${last}` : `${layout.noun} ${start}`;
}

/**
 * Such as "3 May to 23 May 2027 (weeks 18–20)".
 * @param {Outage} outage
 */
export function dates({ start, duration }) {
  if (start === null || !layout.calendar) {
    return shortDates({ start, duration });
  }
  const last = start + duration - 1;
  const [begin, end] = [layout.calendar[start - 1], layout.calendar[last - 1]];
  const year = begin.year === end.year ? "" : ` ${begin.year}`;
  return `${begin.first}${year} to ${end.last} ${end.year} (${numbered(start, last)})`;
}

/**
 * Such as "3 May – 23 May", or "weeks 18–20" if the case has no dates.
 * @param {Outage} outage
 */
export function shortDates({ start, duration }) {
  if (start === null) {
    return "deferred";
  }
  const last = start + duration - 1;
  if (!layout.calendar) {
    return numbered(start, last);
  }
  const [begin, end] = [layout.calendar[start - 1], layout.calendar[last - 1]];
  return `${begin.first} – ${end.last}${repeatsDates() ? ` ${end.year}` : ""}`;
}

/** Whether the horizon is over a year long, so that a day and a month do not name a period. */
function repeatsDates() {
  return layout.periods > (layout.noun === "day" ? 366 : 53);
}

/** The selected task's own start, whose objective is the plan's. */
function scoredStart() {
  const own = store.state.plan?.assessment.bars[store.selected ?? -1]?.start;
  return store.starts?.find(({ start }) => start === own);
}

/**
 * What a start would do to the plan as it is: its cost, or what is in the way.
 * @param {Start} start
 */
export function verdictOn({ rulesBroken, objective }) {
  const present = store.state.plan?.assessment.score?.value ?? scoredStart()?.objective ?? null;
  if (rulesBroken.length > 0) {
    return `not valid: ${rulesBroken.join("; ")}`;
  }
  if (layout.hasCaps && !store.areStartsScored) {
    return "valid, but the caps are not yet checked";
  }
  if (objective === null || present === null) {
    return "valid";
  }
  const rise = objective - present;
  if (Math.abs(rise) <= ROUNDING_NOISE * Math.abs(present)) {
    return "valid, as good as now";
  }
  const isBetter = layout.maximise ? rise > 0 : rise < 0;
  return `valid, ${figure(Math.abs(rise))} ${isBetter ? "better" : "worse"}`;
}

/** @param {string} text */
export function sentenceCase(text) {
  return text.charAt(0).toUpperCase() + text.slice(1);
}

/**
 * A task's name at the beginning of a sentence. A user's own name keeps its case.
 * @param {number} task
 */
export function subjectOf(task) {
  const { name, called } = layout.tasks[task];
  return called === name ? name : sentenceCase(called);
}

/** @param {Assessment} assessment */
export function validity({ brokenRules, score }) {
  return brokenRules ?? (layout.hasCaps && !score ? "Checking the caps…" : "Keeps every rule");
}
