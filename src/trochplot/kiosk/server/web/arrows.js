// Lets the arrow keys choose among a screen's controls, even while none of them has the focus yet.

const STEPS = { ArrowRight: [1, 0], ArrowLeft: [-1, 0], ArrowDown: [0, 1], ArrowUp: [0, -1] };

export const isArrow = (event) => event.key in STEPS && !event.altKey;

/** Moves the focus within `screen`. In a list of cards, up and down go by rows. */
export function moveFocus(event, screen) {
  const controls = [...screen.querySelectorAll("button, a")].filter((control) => control.offsetParent);
  const [across, down] = STEPS[event.key];
  const [now, list] = [controls.indexOf(event.target), event.target.closest("ul")];
  const columns = list ? getComputedStyle(list).gridTemplateColumns.split(" ").length : 1;
  event.preventDefault();
  controls[now < 0 ? 0 : now + across + down * columns]?.focus();
}
