// The PIN pad. Its own keys serve a touch screen, and a keyboard types into the same field.

import { byId, html, onPress, write } from "./dom.js";
import { durationAtLeast, onLanguage, refusalInWords, words } from "./language.js";

export class PinPad {
  #field = byId("pin");
  #refusal = null;

  /** Builds the keys. `onEnter(pin)` returns a promise, and rejects it with a Refusal if the PIN will not do. */
  constructor(onEnter) {
    const key = (digit) =>
      onPress(html("button", { type: "button", class: "button" }, digit), () => this.#edit(this.#field.value + digit));
    byId("erase").before(...[..."123456789"].map(key));
    byId("erase").after(key("0"));
    onPress(byId("erase"), () => this.#edit(this.#field.value.slice(0, -1)));
    onLanguage(() => this.#explain(this.#refusal));
    byId("login").addEventListener("submit", (event) => {
      event.preventDefault();
      const pin = this.#field.value;
      this.#edit("");
      if (pin) onEnter(pin).catch((refusal) => this.#explain(refusal));
    });
  }

  open(refusal = null) {
    this.#explain(refusal);
    this.#field.focus();
  }

  #edit(pin) {
    this.#field.value = pin.slice(0, this.#field.maxLength);
    this.#explain(null);
  }

  #explain(refusal) {
    this.#refusal = refusal;
    const timed = refusal?.code === "locked_out" && refusal.retry_s;
    const text = timed ? words.lockedFor(durationAtLeast(timed)) : refusal && refusalInWords(refusal.code);
    write(byId("pin-error"), text ?? "");
  }
}
