// The visitors' page: which screen is up, and what is remembered of the person in front of it.

import { get, wait } from "./api.js";
import { isArrow, moveFocus } from "./arrows.js";
import { AttractScreen } from "./attract-screen.js";
import { byId, onPress, set, write } from "./dom.js";
import { shieldLastTap } from "./double-tap.js";
import { followState } from "./feed.js";
import { GearScreen } from "./gear-screen.js";
import { watchIdle } from "./idle.js";
import { browserLanguage, dayInWords, language, onLanguage, setLanguage, words } from "./language.js";
import { PenScreen } from "./pen-screen.js";
import { Tickets, isCurveOf } from "./tickets.js";
import { TicketsScreen } from "./tickets-screen.js";
import { Trail } from "./trail.js";
import { WatchScreen } from "./watch-screen.js";

const RETRY_MS = 2000;
const PHONE_PX = 480; // a phone's shorter side is less; the smallest Raspberry Pi display has just this
const BACK = { gears: "attract", pen: "gears", watch: "attract", tickets: "attract" };

const personal = isPersonal();
const exhibit = await loadExhibit();
const choices = exhibit.showcase.map(({ pen, pen_r }, n) => ({ gear: exhibit.gears[n], pen, pen_r }));
const tickets = new Tickets(personal, onTicket);
const trail = new Trail(personal, show);
const screens = {
  attract: new AttractScreen(choices),
  gears: new GearScreen(choices, (choice) => go("pen", choice)),
  pen: new PenScreen({ onChoose: (choice) => trail.note(choice), onOrder: order }),
  watch: new WatchScreen(personal),
  tickets: new TicketsScreen(personal, (id) => go("watch", id)),
};
let screenName = null;
let ticketId = personal ? tickets.all[0]?.id : null; // of the drawing that this visitor follows
let state; // undefined until the first report, and null while the connection is lost

/** Whether this is a visitor's own device, and not the exhibit's screen that everyone shares. */
function isPersonal() {
  const told = new URLSearchParams(location.search).get("screen");
  if (told) return told !== "shared";
  const atTheServer = /^(localhost|127\.[\d.]+|\[::1\])$/.test(location.hostname);
  return !atTheServer || Math.min(screen.width, screen.height) < PHONE_PX;
}

async function loadExhibit() {
  for (;;) {
    const found = await get("/api/exhibit").catch(() => null);
    if (found) return found;
    write(byId("notice"), words.offline);
    await wait(RETRY_MS);
  }
}

/** Goes to a screen. The pen's takes a choice for its detail, and the watch screen may take a ticket's id. */
function go(screen, detail) {
  trail.go({ screen, detail });
}

function show({ screen, detail }) {
  const choice = screen === "pen" && onOffer(detail);
  if (screen === "pen" && !choice) return trail.go({ screen: "gears" }, true);
  screens[screenName]?.close?.();
  if (screen === "attract" && screenName) forgetVisitor();
  if (screen === "watch" && detail) tickets.recall((ticketId = detail));
  screenName = screen;
  shieldLastTap();
  for (const each of Object.keys(screens)) byId(each).hidden = each !== screen;
  set(document.body, { "data-screen": screen });
  screens[screen].open?.(choice);
  render();
  scrollTo(0, 0);
  byId(screen).querySelector("[data-first]").focus({ preventScroll: true });
}

/** A choice from the history, with the exhibit's own gear, or null if the exhibit has that no more. */
function onOffer(choice) {
  const gear = exhibit.gears.find(({ kind, ratio }) => kind === choice.gear.kind && ratio === choice.gear.ratio);
  return gear ? { ...choice, gear } : null;
}

/** Leaves the shared screen as the next visitor should find it. Its list of tickets stays. */
function forgetVisitor() {
  if (personal) return;
  ticketId = null;
  setLanguage(exhibit.language);
}

async function order(choice) {
  const job = await tickets.order(choice);
  if (screenName === "pen") showOrdered(job);
}

function onTicket(found) {
  if (found && screenName === "pen" && isCurveOf(found, screens.pen.choice)) showOrdered(found);
  else render();
}

function showOrdered(job) {
  trail.go({ screen: "watch", detail: job.id }, true); // Back must not lead to "Draw it" again
}

function render() {
  const [job, jobs] = [tickets.get(ticketId), tickets.all];
  const isOnly = followsOnlyTicket();
  write(byId("notice"), notice());
  byId("my-drawing").hidden = !jobs.length || screenName === (isOnly ? "watch" : "tickets");
  const forAll = personal ? words.yours(jobs.length) : words.find;
  write(byId("my-drawing-words"), isOnly ? words.numbered(job.number) : forAll);
  screens[screenName]?.render?.({ state, job, jobs });
}

function followsOnlyTicket() {
  return tickets.all.length === 1 && tickets.all[0].id === ticketId;
}

function notice() {
  if (state === null) return words.offline;
  const inWords = (condition) =>
    condition === "closed" && state.opens_at
      ? words.closedUntil(state.opens_at, dayInWords(state.opens_on))
      : words.notices[condition];
  return state?.conditions.map(inWords).filter(Boolean).join(" ") ?? "";
}

function onState(next) {
  if (state === null && next) reloadIfChanged();
  state = next;
  if (state) tickets.follow(state);
  // Someone who watches their own drawing being drawn is not idle.
  if (screenName === "watch" && tickets.get(ticketId)?.state === "drawing" && state?.status === "drawing") resetIdle();
  render();
}

/** Reloads the page if a server that was away is back with another exhibit file. */
async function reloadIfChanged() {
  const now = await get("/api/exhibit").catch(() => exhibit);
  if (JSON.stringify(now) !== JSON.stringify(exhibit)) location.reload();
}

function onIdle() {
  if (personal) return; // nobody else is waiting for a phone
  if (screenName === "attract") forgetVisitor();
  else go("attract");
}

function onKey(event) {
  if (event.key === "Escape" && screenName in BACK) trail.back(BACK[screenName]);
  else if (screenName === "pen") screens.pen.press(event);
  else if (isArrow(event)) moveFocus(event, byId(screenName));
}

onLanguage(() => {
  document.title = exhibit.title[language];
  write(byId("title"), exhibit.title[language]);
  byId("title").classList.toggle("long", exhibit.title[language].length > 32);
  const query = new URLSearchParams(location.search); // for the way back, which must lead to the same kind of screen
  query.set("lang", language);
  set(byId("operator-link"), { href: `/operator?${query}` });
  render();
});

// All of the attract screen is its start button.
byId("attract").addEventListener("click", (event) => event.target.closest(".aside") || go("gears"));
onPress(byId("peek"), () => go("watch"));
onPress(byId("my-drawing"), () => go(followsOnlyTicket() ? "watch" : "tickets"));
onPress(byId("again"), () => go("gears"));
onPress(byId("back"), () => trail.back(BACK[screenName]));
addEventListener("keydown", onKey);
if (!personal) addEventListener("contextmenu", (event) => event.preventDefault()); // a long press must not lead out

const resetIdle = watchIdle(exhibit.idle_s, onIdle);
setLanguage((personal && browserLanguage()) || exhibit.language);
if (trail.place) show(trail.place);
else {
  go("attract");
  if (ticketId) go("watch", ticketId);
}
followState(onState);
