// Keeps a phone's screens in the browser's history, so that its Back button and a reload stay within the exhibit.

const NOTE_MS = 400; // Safari allows only a hundred changes of the history in half a minute

/** A place is {screen, detail}. The shared screen keeps no trail, for it would lead to the last visitor. */
export class Trail {
  #isKept;
  #show;
  #timer = null;
  #noted = null;

  /** Calls `show(place)` whenever the place changes. */
  constructor(isKept, show) {
    this.#isKept = isKept;
    this.#show = show;
    addEventListener("popstate", () => {
      this.#noted = null;
      if (this.place) show(this.place);
    });
  }

  /** Where the page was before a reload, if anywhere. */
  get place() {
    return this.#isKept && history.state?.screen ? history.state : null;
  }

  /** Goes on to a place. With `replace`, Back will not lead to the one that it leaves. */
  go(place, replace = false) {
    this.#save();
    if (this.#isKept && (replace || !this.place)) history.replaceState({ ...place, from: this.place?.from }, "");
    else if (this.#isKept) history.pushState({ ...place, from: this.place.screen }, "");
    this.#show(place);
  }

  /** Goes to a screen: by a step back, if that is where the trail came from. */
  back(screen) {
    this.#save();
    if (this.place?.from === screen) history.back();
    else this.go({ screen });
  }

  /** Changes the detail of the present place. */
  note(detail) {
    this.#noted = detail;
    this.#timer ??= setTimeout(() => this.#save(), NOTE_MS);
  }

  #save() {
    if (this.#noted && this.place) history.replaceState({ ...this.place, detail: this.#noted }, "");
    clearTimeout(this.#timer);
    this.#timer = this.#noted = null;
  }
}
