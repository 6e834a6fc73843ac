// The operators' page. The token lives in this module only, so leaving the page forgets it.

import { get, post, settle, wait } from "./api.js";
import { byId, onPress, set, setEnabled, write } from "./dom.js";
import { watchIdle } from "./idle.js";
import { browserLanguage, isLanguage, number, onLanguage, refusalInWords, setLanguage, words } from "./language.js";
import { PinPad } from "./pin-pad.js";
import { ask, withdrawQuestion } from "./question.js";
import { QueueEditor } from "./queue-editor.js";
import { Sheet } from "./sheet.js";

const POLL_MS = 700;
const IDLE_S = 120; // long enough to change a pen
const LOGOUT_TIMEOUT_MS = 1500;

const sheet = new Sheet(byId("sheet"));
const pinPad = new PinPad(logIn);
const queue = new QueueEditor({
  onMove: (number, place) => command("reorder", { number, place }),
  onCancel: async (number) => (await ask(words.questions.cancel(number))) && command("cancel", { number }),
});
let token = null;
let state = null;
let refusal = null; // of the last command
let offline = false;
let commands = 0; // counts their starts and ends, to spot a poll that one has overtaken

async function logIn(pin) {
  const answer = await post("/api/operator/login", { pin });
  state = await get("/api/operator/state", answer.token);
  token = answer.token;
  refusal = null;
  render();
  byId("status").focus();
  poll(token);
}

/** Logs out, and hands the screen back to the visitors. */
async function leave() {
  const logout = token && post("/api/operator/logout", {}, token).catch(() => null);
  lock();
  await Promise.race([logout, wait(LOGOUT_TIMEOUT_MS)]);
  if (await get("/api/state").catch(() => null)) location.replace("/"); // never onto the browser's error page
}

function lock(why = null) {
  token = state = null;
  offline = false;
  withdrawQuestion();
  sheet.rest();
  render();
  pinPad.open(why);
}

async function poll(ownToken) {
  for (await wait(POLL_MS); token === ownToken; await wait(POLL_MS)) {
    const before = commands;
    const [answer, error] = await settle(get("/api/operator/state", token));
    if (token !== ownToken) return;
    if (error?.code === "pin_needed") return lock(error);
    offline = Boolean(error);
    if (answer && commands === before) state = answer;
    render();
  }
}

async function command(name, body) {
  const ownToken = token;
  commands++;
  const [answer, error] = await settle(post(`/api/operator/${name}`, body, token));
  commands++;
  if (token !== ownToken) return;
  if (error?.code === "pin_needed") return lock(error);
  state = answer ?? state;
  refusal = error;
  render();
}

async function resume() {
  if (!state.needs_origin) command("resume");
  else if (await ask(words.questions.origin())) command("resume", { at_origin: true });
}

function render() {
  byId("login").hidden = Boolean(token);
  byId("console").hidden = !token;
  write(byId("leave-words"), token ? words.logOut : words.toExhibit);
  write(byId("notice"), offline ? words.offline : "");
  if (!token) return;
  renderStatus();
  renderControls();
  renderCounts();
  queue.show(state);
  sheet.show(state);
}

function renderStatus() {
  const { status, fault, homing } = state;
  set(byId("status-card"), { "data-status": status });
  write(byId("status"), words.statuses[status]);
  write(byId("advice"), fault ? words.faultAdvice[fault.needs] : homing ? words.homing : words.advice[status]);
  write(byId("fault"), fault?.message ?? "");
}

function renderControls() {
  const held = state.status === "paused" || state.status === "pen";
  const resumable = state.fault ? state.fault.needs !== "plotter" : held;
  setEnabled(byId("pause"), !held); // in a fault too, so that the machine stays still when it is back
  setEnabled(byId("resume"), resumable);
  setEnabled(byId("home"), state.can_home);
  byId("resume").classList.toggle("primary", resumable);
  byId("new-sheet").classList.toggle("primary", state.status === "paper");
  write(byId("refusal"), refusal ? (words.notNow[refusal.reason] ?? refusalInWords(refusal.code)) : "");
}

function renderCounts() {
  write(byId("drawings-today"), number(state.drawings_today));
  write(byId("drawings"), number(state.drawings));
  write(byId("pen-ink"), metres(state.pen_ink_mm));
  write(byId("ink"), metres(state.ink_mm));
  const isUnknown = !state.free_slots && state.sheet.slots.some((slot) => !slot.drawing);
  const room = isUnknown ? words.unknownSheet : words.freeSlots(state.free_slots);
  write(byId("room"), [room, words.playlist[state.playlist]].join(" ").trim());
  write(byId("port"), state.simulated ? words.simulated : state.port);
}

function metres(length_mm) {
  const length_m = length_mm / 1000;
  return `${number(length_m, length_m < 1000 ? 1 : 0)} m`;
}

onPress(byId("leave"), leave);
onPress(byId("pause"), () => command("pause"));
onPress(byId("resume"), resume);
onPress(byId("change-pen"), () => command("change-pen"));
onPress(byId("home"), async () => (await ask(words.questions.home())) && command("home"));
onPress(byId("new-sheet"), async () => (await ask(words.questions.sheet())) && command("new-sheet"));
onLanguage(render);
watchIdle(IDLE_S, leave);

const requested = new URLSearchParams(location.search).get("lang");
setLanguage(isLanguage(requested) ? requested : (browserLanguage() ?? "en"));
pinPad.open();
