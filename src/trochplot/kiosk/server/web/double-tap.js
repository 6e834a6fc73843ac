// Swallows the second tap of a child's double tap, which would press whatever the next screen has in that place.

import { html } from "./dom.js";

const SHIELD_MS = 500;
const RECENT_MS = 2000; // a screen may wait for the server before it changes

let tap = null;
addEventListener("click", (event) => (tap = event.detail ? event : null), { capture: true });

export function shieldLastTap() {
  if (!tap || performance.now() - tap.timeStamp > RECENT_MS) return;
  const shield = document.body.appendChild(html("div", { class: "shield" }));
  Object.assign(shield.style, { left: `${tap.clientX}px`, top: `${tap.clientY}px` });
  shield.animate([], SHIELD_MS).finished.then(() => shield.remove());
  tap = null;
}
