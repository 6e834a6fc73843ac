// Words for the server's forecast of a start: {wait_s, waits_for, opens_at, opens_on}.

import { dayInWords, duration, language, words } from "./language.js";

const WORTH_TELLING_S = 60;

/** What a visitor should know before they order, if anything. */
export function outlook(start) {
  if (start.wait_s === null) return delays(start, words.wouldWaitFor);
  return start.wait_s < WORTH_TELLING_S ? "" : words.wouldStartIn(duration(start.wait_s));
}

/** When a drawing in the queue starts. */
export function startInWords(start) {
  return start.wait_s === null ? delays(start, words.waitsFor) : words.startsIn(duration(start.wait_s));
}

/** Says that the queue is full. It has room again when its `first` drawing starts. */
export function fullQueue(first) {
  if (first.wait_s !== null) return words.roomIn(duration(first.wait_s));
  return reasonsOf(first) ? words.queueWaitsFor(reasonsOf(first)) : words.refusals.queue_full;
}

function delays(start, sentence) {
  const closing = start.waits_for.includes("closing") && words.mayCloseFirst(openingOf(start));
  return [reasonsOf(start) && sentence(reasonsOf(start)), closing].filter(Boolean).join(" ");
}

function reasonsOf(start) {
  const reasons = start.waits_for.filter((reason) => reason !== "closing");
  return new Intl.ListFormat(language).format(reasons.map((reason) => words.awaited[reason] ?? openingOf(start)));
}

const openingOf = ({ opens_at, opens_on }) => words.opening(opens_at, opens_at && dayInWords(opens_on));
