// Leads staff through showing the machine where its pen is: aim it, find the paper's height, and judge a test dot.

import { byId, html, icon, onPress, set, setEnabled, whenChanged, write } from "./dom.js";
import { language, number, words } from "./language.js";
import { Sheet } from "./sheet.js";

const STEPS = [0.1, 1, 10, 50]; // in mm, or in degrees for a joint that turns
const LONGEST_DROP_MM = 1;
const WAYS = { up: { y: 1 }, left: { x: -1 }, right: { x: 1 }, down: { y: -1 } };

export class Guide {
  #sheet = new Sheet(byId("guide-sheet"));
  #guide = null; // the server's account of it
  #step = 10;
  #onMove;

  /** `onMove(route, body)` and `onStage(stage)` send a request, `onStop` stops a move, and `onLeave` closes it. */
  constructor({ onMove, onStage, onStop, onLeave }) {
    const height = (sense) => onMove("move-pen", { up_mm: sense * Math.min(this.#step, LONGEST_DROP_MM) });
    this.#onMove = onMove;
    onPress(byId("raise"), () => height(1));
    onPress(byId("lower"), () => height(-1));
    onPress(byId("guide-stop"), onStop);
    onPress(byId("guide-back"), () => (this.#guide.stage === "aim" ? onLeave() : onStage("aim")));
    onPress(byId("guide-next"), () => onStage(this.#guide.stages[this.#guide.stages.indexOf(this.#guide.stage) + 1]));
  }

  /** Shows the stage that the state has. `trouble` is why the last request failed, and `sending` that one is out. */
  show(state, trouble, sending) {
    const { stages, stage, aim, mark, lift, joints, busy } = (this.#guide = state.guide);
    const [position, told] = [stages.indexOf(stage), words.guide[stage === "aim" ? aim : stage]];
    const sheet = stage === "aim" ? [state.current ? words.keepSheet : words.laySheet] : [];
    const isSteered = stage === "height" || (stage === "aim" && aim !== "switches");
    this.#sheet.show(state, { mark });
    write(byId("guide-title"), `${words.stepOf(position + 1, stages.length - 1)} ${told.title}`);
    write(byId("guide-text"), [...sheet, told.text(words.corners[mark.corner], lift)].join(" "));
    write(byId("guide-trouble"), trouble);
    write(byId("guide-back-words"), told.back ?? words.goBack);
    write(byId("guide-next-words"), told.next);
    byId("guide-moves").hidden = !isSteered;
    byId("ways").hidden = stage !== "aim";
    this.#buildWays(joints, language);
    this.#buildSteps(stage === "aim" ? STEPS : STEPS.filter((step) => step <= LONGEST_DROP_MM), joints, language);
    for (const button of byId("guide").querySelectorAll(".button")) {
      setEnabled(button, button.id === "guide-stop" ? busy : !busy && !sending);
    }
  }

  /** Four arrows for a pen that moves across the paper, or else two for each joint. */
  #buildWays = whenChanged((joints) => {
    const arrow = (name, label, { x = 0, y = 0 }) =>
      onPress(html("button", { type: "button", class: `button ${name}`, "aria-label": label }, icon(name)), () =>
        this.#onMove("jog", { x: x * this.#step, y: y * this.#step }),
      );
    const forJoint = ({ name, turns }, n) => {
      const [part, axis] = [words.joints[name] ?? name, "xy"[n]];
      const back = arrow("left", words.jointBack(part), { [axis]: -1 });
      const label = html("span", {}, `${part} (${turns ? "°" : "mm"})`);
      return [back, label, arrow("right", words.jointOn(part), { [axis]: 1 })];
    };
    const across = () => Object.entries(WAYS).map(([name, way]) => arrow(name, words.moves[name], way));
    byId("ways").replaceChildren(...(joints ? joints.flatMap(forJoint) : across()));
    byId("ways").className = joints ? "joints" : "across";
  });

  #buildSteps = whenChanged((steps, joints) => {
    const units = new Set(steps === STEPS && joints ? joints.map(({ turns }) => (turns ? "°" : " mm")) : [" mm"]);
    const buttons = steps.map((step) => {
      const label = number(step, step < 1 ? 1 : 0) + (units.size === 1 ? [...units][0] : "");
      return onPress(html("button", { type: "button" }, label), () => choose(step));
    });
    const choose = (chosen) => {
      this.#step = chosen;
      for (const [n, button] of buttons.entries()) set(button, { "aria-pressed": steps[n] === chosen });
    };
    byId("step-sizes").replaceChildren(...buttons);
    choose(steps === STEPS ? this.#step : steps.at(-1));
  });
}
