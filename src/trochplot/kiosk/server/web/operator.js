// The operators' page. The token lives in this module only, so leaving the page forgets it.

import { get, post, settle, wait } from "./api.js";
import { byId, onPress, set, setEnabled, write } from "./dom.js";
import { shieldLastTap } from "./double-tap.js";
import { Guide } from "./guide.js";
import { watchIdle } from "./idle.js";
import { isLanguage, number, onLanguage, refusalInWords, setLanguage, words } from "./language.js";
import { PinPad } from "./pin-pad.js";
import { ask, withdrawQuestion } from "./question.js";
import { QueueEditor } from "./queue-editor.js";
import { Sheet } from "./sheet.js";

const POLL_MS = 700;
const GUIDE_POLL_MS = 150; // so that an arrow of the guide can soon be pressed again
const IDLE_S = 120; // long enough to change a pen
const LOGOUT_TIMEOUT_MS = 1500;

const query = new URLSearchParams(location.search);
const sheet = new Sheet(byId("sheet"));
const pinPad = new PinPad(logIn);
const queue = new QueueEditor({
  onMove: (number, place) => command("reorder", { number, place }),
  onCancel: async (number) => (await ask(words.questions.cancel(number))) && command("cancel", { number }),
});
const guide = new Guide({
  onMove: send,
  onStage: (stage) => command("guide", { stage }),
  onStop: stopGuide,
  onLeave: () => showGuide(false),
});
let token = null;
let state = null;
let refusal = null; // of the last command
let offline = false;
let isGuiding = false;
let commands = 0; // counts their starts and ends, to spot a poll that one has overtaken
let sending = 0;

async function logIn(pin) {
  const answer = await post("/api/operator/login", { pin });
  state = await get("/api/operator/state", answer.token);
  token = answer.token;
  refusal = null;
  shieldLastTap();
  render();
  byId("status").focus();
  poll(token);
}

/** Logs out, and hands the screen back to the visitors. */
async function leave() {
  const logout = token && post("/api/operator/logout", {}, token).catch(() => null);
  lock();
  await Promise.race([logout, wait(LOGOUT_TIMEOUT_MS)]);
  const home = query.has("screen") ? `/?${new URLSearchParams({ screen: query.get("screen") })}` : "/";
  if (await get("/api/state").catch(() => null)) location.replace(home); // never onto the browser's error page
}

function lock(why = null) {
  token = state = null;
  offline = isGuiding = false;
  withdrawQuestion();
  sheet.rest();
  render();
  pinPad.open(why);
}

async function poll(ownToken) {
  const pause = () => wait(isGuiding ? GUIDE_POLL_MS : POLL_MS);
  for (await pause(); token === ownToken; await pause()) {
    const before = commands;
    const [answer, error] = await settle(get("/api/operator/state", token));
    if (token !== ownToken) return;
    if (error?.code === "pin_needed") return lock(error);
    offline = Boolean(error);
    if (answer && commands === before) {
      if (situation(answer) !== situation(state)) refusal = null; // it may have stopped being true
      state = answer;
    }
    render();
  }
}

function situation({ conditions, fault, current, guide }) {
  return String([conditions, fault?.code, current?.number, guide?.busy]);
}

/** Sends a command that changes what is under the finger, so that a double tap would undo it. */
async function command(name, body) {
  shieldLastTap();
  await send(name, body);
  shieldLastTap();
}

async function send(name, body) {
  const ownToken = token;
  commands++;
  sending++;
  render();
  const [answer, error] = await settle(post(`/api/operator/${name}`, body, token));
  commands++;
  sending--;
  if (token !== ownToken) return;
  if (error?.code === "pin_needed") return lock(error);
  state = answer ?? state;
  refusal = error;
  render();
}

const holds = (condition) => state.conditions.includes(condition);

/** What the big button does now: its words and its action, or null if there is nothing to go on with. */
function wayOn() {
  const { fault, current } = state;
  const label = holds("pen") ? words.penIsIn : words.resume;
  if (fault && fault.needs !== "resume" && holds("pen")) return [label, () => command("release", { new_pen: true })];
  if (fault?.needs === "origin") return [words.placePen, () => showGuide(true)];
  const isHeld = fault ? fault.needs === "resume" : holds("pen") || holds("paused");
  return isHeld || (!fault && current && !holds("drawing")) ? [label, () => command("resume")] : null;
}

/** Stops a move of the guide. It takes a pause to do that, which is not meant to last. */
async function stopGuide() {
  const wasPaused = holds("paused");
  await command("pause");
  if (!wasPaused && token) await send("release");
}

function showGuide(shown) {
  isGuiding = shown;
  refusal = null;
  shieldLastTap();
  render();
  byId(shown ? "guide-title" : "status").focus();
}

function render() {
  if (isGuiding && (state?.fault?.needs !== "origin" || holds("pen"))) return showGuide(false);
  byId("login").hidden = Boolean(token);
  byId("console").hidden = !token || isGuiding;
  byId("guide").hidden = !isGuiding;
  write(byId("leave-words"), token ? words.logOut : words.toExhibit);
  write(byId("notice"), offline ? words.offline : "");
  if (!token) return;
  if (isGuiding) return guide.show(state, refusalText() || (words.faults[state.fault.code] ?? ""), sending > 0);
  renderStatus();
  renderControls();
  renderCounts();
  queue.show(state);
  sheet.show(state);
}

function renderStatus() {
  const { status, conditions, dropped } = state;
  const besides = conditions.slice(1).map((condition) => words.besides[condition] ?? adviceOn(condition));
  set(byId("status-card"), { "data-status": status });
  write(byId("status"), words.statuses[status]);
  write(byId("advice"), state.homing ? words.homing : adviceOn(status));
  write(byId("besides"), [...besides, ...(dropped ? [words.dropped(dropped)] : [])].join(" "));
}

function adviceOn(condition) {
  const { fault, current } = state;
  if (condition === "closed" && current && state.status === "closed") return words.finishAfterHours;
  if (condition !== "fault") return words.advice[condition];
  const cause = words.faults[fault.code] ?? (fault.needs === "plotter" ? words.faults.other : "");
  const needs = holds("pen") && fault.needs !== "plotter" ? "pen" : fault.needs;
  return `${cause} ${words.faultAdvice[needs]}`.trim();
}

function renderControls() {
  const [label] = wayOn() ?? [];
  setEnabled(byId("pause"), !holds("pen") && (!holds("paused") || holds("fault"))); // so it stays still once it is back
  write(byId("pause-words"), holds("paused") && holds("fault") ? words.endPause : words.pause);
  setEnabled(byId("resume"), Boolean(label));
  setEnabled(byId("home"), state.can_home);
  write(byId("resume-words"), label ?? words.resume);
  write(byId("change-pen-words"), holds("pen") ? words.keepPen : words.changePen);
  byId("resume").classList.toggle("primary", Boolean(label));
  byId("new-sheet").classList.toggle("primary", holds("paper") && !state.fault);
  write(byId("refusal"), refusalText());
}

function refusalText() {
  if (refusal?.reason === "unfinished" && !holds("drawing")) return words.finishFirst;
  return refusal ? (words.notNow[refusal.reason] ?? refusalInWords(refusal.code)) : "";
}

function renderCounts() {
  write(byId("drawings-today"), number(state.drawings_today));
  write(byId("drawings"), number(state.drawings));
  write(byId("pen-ink"), metres(state.pen_ink_mm));
  write(byId("ink"), metres(state.ink_mm));
  const isUnknown = !state.free_slots && state.sheet.slots.some((slot) => !slot.drawing);
  const room = isUnknown ? words.unknownSheet : words.freeSlots(state.free_slots);
  write(byId("room"), [room, words.playlist[state.playlist]].join(" ").trim());
  byId("simulated").hidden = !state.simulated;
}

function metres(length_mm) {
  const length_m = length_mm / 1000;
  return `${number(length_m, length_m < 1000 ? 1 : 0)} m`;
}

onPress(byId("leave"), leave);
onPress(byId("pause"), () => command(holds("paused") ? "release" : "pause"));
onPress(byId("resume"), () => wayOn()[1]());
onPress(byId("change-pen"), () => command(holds("pen") ? "release" : "change-pen"));
onPress(byId("home"), async () => (await ask(words.questions.home())) && command("home"));
onPress(byId("new-sheet"), async () => (await ask(words.questions.sheet())) && command("new-sheet"));
onLanguage(render);
watchIdle(IDLE_S, leave);

const requested = query.get("lang");
const exhibit = isLanguage(requested) ? null : await get("/api/exhibit").catch(() => ({ language: "en" }));
setLanguage(exhibit?.language ?? requested);
pinPad.open();
