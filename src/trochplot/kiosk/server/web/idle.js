// Notices when nobody has touched the page for a while.

/** Calls `onIdle` after every `idle_s` without a touch or a key. Returns a function that restarts the wait. */
export function watchIdle(idle_s, onIdle) {
  let timer;
  function restart() {
    clearTimeout(timer);
    timer = setTimeout(() => {
      restart();
      onIdle();
    }, idle_s * 1000);
  }
  // Screen readers send clicks without any pointer or key event.
  for (const type of ["pointerdown", "pointermove", "keydown", "wheel", "click"]) {
    addEventListener(type, restart, { capture: true, passive: true });
  }
  restart();
  return restart;
}
