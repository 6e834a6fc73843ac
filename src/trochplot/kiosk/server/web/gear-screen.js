// The wall of gears to choose from. Each card shows the very curve that choosing it gives.

import { byId, html, onPress, write } from "./dom.js";
import { onLanguage, words } from "./language.js";
import { Mechanism, TINTS } from "./mechanism.js";

const POSE_RAD = 0.8; // of the carrier: the wheel sits in the card's upper right

export class GearScreen {
  #list = byId("gear-list");

  constructor(choices, onChoose) {
    for (const [n, choice] of choices.entries()) {
      this.#list.append(html("li", { "data-tint": n % TINTS }, onPress(card(choice), () => onChoose(choice))));
    }
    // A few gears fill two rows, where more columns would leave a gap.
    this.#list.style.setProperty("--half", choices.length < 4 ? choices.length : Math.ceil(choices.length / 2));
  }
}

function card({ gear, pen_r }) {
  const [picture, kind] = [html("span"), html("span", { class: "gear-kind" })];
  const mechanism = new Mechanism(picture, { fineness: 36 });
  mechanism.show(gear, pen_r);
  mechanism.roll(POSE_RAD / gear.p);
  onLanguage(() => write(kind, words.kinds[gear.kind]));
  const ratio = html("b", {}, `${gear.lobes} : ${gear.turns}`);
  const attributes = { type: "button", class: "gear-card", "data-gear": `${gear.kind} ${gear.ratio}` };
  return html("button", attributes, picture, html("span", { class: "gear-name" }, ratio, " ", kind));
}
