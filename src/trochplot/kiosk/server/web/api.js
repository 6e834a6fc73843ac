// Requests to the exhibit's server.

const TIMEOUT_MS = 10_000;

/** A request that failed. `code` is the server's word for the reason, or "offline" if it gave no answer. */
class Refusal extends Error {
  constructor({ error, message = "", reason = null, retry_s = 0 }) {
    super(message);
    this.code = error;
    this.reason = reason;
    this.retry_s = retry_s;
  }
}

async function request(path, options, token) {
  const headers = { ...options.headers, ...(token && { Authorization: `Bearer ${token}` }) };
  let response, answer;
  try {
    response = await fetch(path, { ...options, headers, cache: "no-store", signal: AbortSignal.timeout(TIMEOUT_MS) });
    answer = await response.json();
  } catch {
    throw new Refusal({ error: "offline" });
  }
  if (!response.ok) throw new Refusal(answer);
  return answer;
}

export const get = (path, token) => request(path, {}, token);

export function post(path, body = {}, token = null) {
  const headers = { "Content-Type": "application/json" };
  return request(path, { method: "POST", headers, body: JSON.stringify(body) }, token);
}

/** Resolves to [answer, null] or to [null, refusal]. */
export const settle = (pending) => pending.then((answer) => [answer, null], (refusal) => [null, refusal]);

export const wait = (ms) => new Promise((resolve) => setTimeout(resolve, ms));
