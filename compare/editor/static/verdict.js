// The head of the sidebar: whether the plan is valid, its objective, and its headline figures.

import { byId, changeDetector, element, setText } from "./dom.js";
import { assessment, barOf, isPinned, layout, store, subscribe } from "./store.js";
import { dates, sentenceCase, subjectOf, validity } from "./wording.js";

/**
 * A figure with a remark after it.
 * @param {string} value
 * @param {string} remark
 */
function remarked(value, remark) {
  return remark ? [element("span", "muted", remark), " ", value] : [value];
}

/** @param {Score} score */
function boundParts({ bound, boundRemark, gap, gapBasis }) {
  if (bound === null) {
    return [element("span", "muted", store.state.seekingBound ? "being sought…" : "none is known")];
  }
  if (gap === null || (gap === "0%" && boundRemark)) {
    return remarked(bound, boundRemark);
  }
  return [bound, element("p", "muted", `gap ${gap} ${gapBasis}`)];
}

/** @param {Assessment} shown */
function drawScore(shown) {
  const { score } = shown;
  const tone = layout.hasCaps && !score ? "plain" : "good";
  byId("verdict").className = `card ${shown.brokenRules ? "bad" : tone}`;
  setText("badge", validity(shown));
  byId("objective").classList.toggle("stale", !score);
  byId("bound").classList.toggle("stale", !score);
  if (!score) {
    setText("objective-change", "Being worked out…");
    byId("objective-change").className = "muted";
    return;
  }
  setText("objective", score.now);
  setText("objective-change", score.change);
  // A gain that comes from breaking a rule is not to look like good news.
  byId("objective-change").className = shown.brokenRules ? "" : score.trend;
  const remark = score.startingValid ? "" : "not valid";
  byId("starting-objective").replaceChildren(...remarked(score.starting, remark));
  byId("bound").replaceChildren(...boundParts(score));
}

/**
 * A figure that may wrap only before its error.
 * @param {string} text
 */
function unbroken(text) {
  return text.replace(/ (?!±)/g, "\u00a0");
}

/** @param {Outlook} outlook */
function drawFacts({ facts }) {
  const rows = facts.map(({ name, value, detail, starting }) => {
    const heading = element("th", "", name);
    heading.scope = "row";
    const now = element("td", value === starting ? "" : "changed", unbroken(value));
    now.title = detail;
    return element("tr", "", heading, element("td", "muted", unbroken(starting)), now);
  });
  byId("fact-rows").replaceChildren(...rows);
  byId("facts").hidden = rows.length === 0;
}

/**
 * Tell a screen reader what an edit or a solve has done.
 * @param {Assessment} now
 */
function announce(now) {
  const { selected, state } = store;
  const sentences = [];
  if (state.outcome) {
    sentences.push(`${state.outcome.title}.`, ...state.outcome.sentences);
  } else if (selected !== null) {
    const pinned = isPinned(selected) ? ", pinned" : "";
    sentences.push(`${subjectOf(selected)}: ${dates(barOf(selected))}${pinned}.`);
  }
  sentences.push(`${validity(now)}.`);
  if (now.breaches.length > 0) {
    sentences.push(`${now.breaches[0].message}.`);
  }
  if (now.score) {
    sentences.push(`Objective ${now.score.now}. ${now.score.change}.`);
  }
  setText("announcement", sentences.join(" "));
}

export function mountVerdict() {
  setText("objective-name", sentenceCase(layout.objective));
  const hasScoreChanged = changeDetector();
  const hasOutlookChanged = changeDetector();
  const hasNews = changeDetector();
  subscribe(() => {
    const shown = assessment();
    byId("verdict").hidden = shown === null;
    byId("facts").classList.toggle("stale", store.isOutlookStale);
    if (shown && hasScoreChanged(shown)) {
      drawScore(shown);
    }
    if (store.outlook && hasOutlookChanged(store.outlook)) {
      drawFacts(store.outlook);
    }
    if (
      shown &&
      !store.held &&
      hasNews(store.state.revision, store.state.outcome?.title, !shown.score)
    ) {
      announce(shown);
    }
  });
}
