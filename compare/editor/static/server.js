// Requests to the server. Their addresses are relative, so each carries the page's token.

/** The server has understood a request and turned it down, for the reason in the message. */
export class Refusal extends Error {}

/** The server is gone, or is another run that has another token. */
export class Silence extends Error {}

/**
 * Ask the server. A request with a body is a POST.
 * @template Answer
 * @param {string} path
 * @param {object} [body]
 * @returns {Promise<Answer>}
 */
export async function ask(path, body) {
  /** @type {RequestInit} */
  const options = {};
  if (body) {
    options.method = "POST";
    options.headers = { "Content-Type": "application/json" };
    options.body = JSON.stringify(body);
  }
  const response = await fetch(`api/${path}`, options).catch(() => null);
  if (response === null || response.status === 403) {
    throw new Silence();
  }
  const answer = await response.json().catch(() => null);
  if (response.ok && answer !== null) {
    return answer;
  }
  throw new Refusal(answer?.error ?? "The editor has failed at this. Its terminal says why.");
}
