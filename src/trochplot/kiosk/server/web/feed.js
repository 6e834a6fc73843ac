// The plotter's state as it changes, over a connection that mends itself.

import { get, wait } from "./api.js";

const RETRY_MS = 2000;
const SILENCE_MS = 15_000; // the server speaks more often than this, so a longer silence is a dead line

/** Calls `onState` with each state, and with null while the server cannot be reached. */
export async function followState(onState) {
  for (;;) {
    await stream(onState);
    // A full server may refuse a stream and still answer this, so the loop doubles as slow polling.
    onState(await get("/api/state").catch(() => null));
    await wait(RETRY_MS);
  }
}

/** Passes each server-sent state to `onState`, and resolves when the stream breaks. */
function stream(onState) {
  return new Promise((resolve) => {
    const source = new EventSource("/api/events");
    let watchdog = setTimeout(end, SILENCE_MS);

    function end() {
      clearTimeout(watchdog);
      source.close();
      resolve();
    }

    source.onerror = end;
    source.onmessage = (event) => {
      clearTimeout(watchdog);
      watchdog = setTimeout(end, SILENCE_MS);
      onState(JSON.parse(event.data));
    };
  });
}
