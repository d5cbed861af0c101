// What the page asks the server by itself: the selected task's starts, the consequences of a drag,
// and the risk. Each kind has one request under way at most, so none can pile up.

import { report } from "./messages.js";
import { ask } from "./server.js";
import { layout, store, subscribe, update } from "./store.js";

const OUTLOOK_DELAY_MS = 80; // lets a quick run of moves be scored first
const FIRST_RETRY_MS = 1000; // each further one waits twice as long
const LONGEST_RETRY_MS = 30_000;

/**
 * Keeps an answer up to date with its question.
 * @template Answer
 */
class Follower {
  /** The question whose answer was last taken, or failed. @type {string | null} */
  #answered = null;
  /** @type {Promise<void> | null} */
  #running = null;
  /** How many requests in a row have failed. */
  #failures = 0;

  /**
   * @param {() => string | null} question Identifies what is wanted now. Null wants nothing.
   * @param {() => Promise<Answer>} request
   * @param {(answer: Answer, isCurrent: boolean) => void} take
   */
  constructor(question, request, take) {
    this.question = question;
    this.request = request;
    this.take = take;
  }

  get isCurrent() {
    return this.question() === this.#answered;
  }

  /** Whether the last request failed, so that it is yet to be made again. */
  get hasFailed() {
    return this.#failures > 0;
  }

  /** Forget the last answer, so that even the same question is asked again. */
  forget() {
    this.#answered = null;
  }

  /** Ask, and ask again for as long as the question changes meanwhile. */
  async catchUp() {
    while (this.#running || !this.isCurrent) {
      this.#running ??= this.#askOnce().finally(() => {
        this.#running = null;
      });
      await this.#running;
    }
  }

  async #askOnce() {
    const asked = this.question();
    const answer = asked === null ? null : await this.request().catch((error) => this.#fail(error));
    this.#answered = asked;
    if (answer) {
      this.#failures = 0;
      this.take(answer, this.isCurrent);
    }
  }

  /**
   * Say why a request failed, once, and have it made again in a while.
   * @param {unknown} error
   */
  #fail(error) {
    const delay = Math.min(FIRST_RETRY_MS * 2 ** this.#failures, LONGEST_RETRY_MS);
    setTimeout(() => {
      if (this.hasFailed) {
        this.forget();
        this.catchUp();
      }
    }, delay);
    this.#failures += 1;
    if (this.#failures === 1) {
      report(error);
    }
  }
}

/** The move of the drag under way, as an edit. */
function draggedMove() {
  return store.isDragging && store.held ? { action: "move", ...store.held } : null;
}

/** The starts depend on the task's length and on where the others are, but not on its own start. */
function startsQuestion() {
  const { selected, state } = store;
  if (selected === null || !state.plan || store.isOffline) {
    return null;
  }
  const { bars } = state.plan.assessment;
  const { durationsByStart, lengths } = layout.tasks[selected];
  const work = durationsByStart ? 0 : bars[selected].work || lengths[0];
  const others = bars.map((bar, task) => task !== selected && `${bar.start}+${bar.duration}`);
  return `${selected} ${work} ${others}`;
}

function previewQuestion() {
  return draggedMove() && `${store.state.version} ${JSON.stringify(store.held)}`;
}

function outlookQuestion() {
  if (!store.state.plan || store.isOffline) {
    return null;
  }
  return `${store.state.revision} ${JSON.stringify(draggedMove())}`;
}

/** @type {Follower<Start[]>} */
const starts = new Follower(
  startsQuestion,
  () => ask(`starts/${store.selected}${layout.isSlow ? "?rules_only" : ""}`),
  (answer, isCurrent) => {
    scoredStarts.forget();
    update({ starts: isCurrent ? answer : null, areStartsScored: !layout.isSlow });
  },
);

/** In a slow case the same starts follow with their objectives. @type {Follower<Start[]>} */
const scoredStarts = new Follower(
  () => (layout.isSlow && store.starts && starts.isCurrent ? startsQuestion() : null),
  () => ask(`starts/${store.selected}`),
  (answer, isCurrent) => isCurrent && update({ starts: answer, areStartsScored: true }),
);

/** @type {Follower<Assessment>} */
const preview = new Follower(
  previewQuestion,
  () => ask("assessment", { move: draggedMove() }),
  (answer) => draggedMove() && update({ preview: answer }),
);

/** @type {Follower<Outlook>} */
const outlook = new Follower(
  outlookQuestion,
  () => ask("outlook", { move: draggedMove() }),
  (answer) => update({ outlook: answer }),
);

/** The selected task's starts, as soon as they are known. */
export async function startsOfSelected() {
  await starts.catchUp();
  await scoredStarts.catchUp();
  return store.starts;
}

export function followQuestions() {
  let outlookTimer = 0;
  subscribe(() => {
    if (store.starts && !starts.isCurrent) {
      starts.forget();
      update({ starts: null });
    }
    const isOutlookStale = !outlook.isCurrent || outlook.hasFailed;
    if (store.isOutlookStale !== isOutlookStale) {
      update({ isOutlookStale });
    }
    starts.catchUp();
    scoredStarts.catchUp();
    preview.catchUp();
    clearTimeout(outlookTimer);
    outlookTimer = setTimeout(() => outlook.catchUp(), OUTLOOK_DELAY_MS);
  });
}
