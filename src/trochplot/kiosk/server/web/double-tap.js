// Swallows the second tap of a double tap, which would press whatever has come into that place meanwhile.

import { html } from "./dom.js";

const SHIELD_MS = 500;
const RECENT_MS = 2000; // a screen may wait for the server before it changes

let tap = null;
addEventListener("click", (event) => (tap = event.detail ? event : null), { capture: true });

export function shieldLastTap() {
  if (!tap || performance.now() - tap.timeStamp > RECENT_MS) return;
  const front = document.querySelector("dialog[open]") ?? document.body;
  const shield = front.appendChild(html("div", { class: "shield" }));
  Object.assign(shield.style, { left: `${tap.clientX}px`, top: `${tap.clientY}px` });
  shield.animate([], SHIELD_MS).finished.then(() => shield.remove());
}
