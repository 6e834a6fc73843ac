// The visitors' page: which screen is up, and what is remembered of the person in front of it.

import { get, wait } from "./api.js";
import { AttractScreen } from "./attract-screen.js";
import { byId, onPress, set, write } from "./dom.js";
import { shieldLastTap } from "./double-tap.js";
import { followState } from "./feed.js";
import { GearScreen } from "./gear-screen.js";
import { watchIdle } from "./idle.js";
import { browserLanguage, dayInWords, language, onLanguage, setLanguage, words } from "./language.js";
import { PenScreen } from "./pen-screen.js";
import { Ticket } from "./ticket.js";
import { WatchScreen } from "./watch-screen.js";

const RETRY_MS = 2000;
const PHONE_PX = 480; // a phone's shorter side is less; the smallest Raspberry Pi display has just this
const BACK = { gears: "attract", pen: "gears", watch: "attract" };

const personal = isPersonal();
const exhibit = await loadExhibit();
const choices = exhibit.showcase.map(({ pen, pen_r }, n) => ({ gear: exhibit.gears[n], pen, pen_r }));
const ticket = new Ticket(personal, render);
const screens = {
  attract: new AttractScreen(choices),
  gears: new GearScreen(choices, (choice) => go("pen", choice)),
  pen: new PenScreen((job) => {
    ticket.take(job);
    go("watch");
  }),
  watch: new WatchScreen(personal),
};
let screenName = null;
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

function go(name, choice) {
  screens[screenName]?.close?.();
  screenName = name;
  shieldLastTap();
  for (const each of Object.keys(screens)) byId(each).hidden = each !== name;
  set(document.body, { "data-screen": name });
  screens[name].open?.(choice);
  render();
  scrollTo(0, 0);
  byId(name).querySelector("[data-first]").focus({ preventScroll: true });
}

function render() {
  const { job } = ticket;
  write(byId("notice"), notice());
  byId("my-drawing").hidden = !job || screenName === "watch";
  write(byId("my-drawing-words"), job ? words.numbered(job.number) : "");
  screens[screenName]?.render?.({ state, job });
}

function notice() {
  if (state === null) return words.offline;
  if (state?.status === "closed" && state.opens_at) {
    return words.closedUntil(state.opens_at, dayInWords(state.opens_on));
  }
  return words.notices[state?.status] ?? "";
}

function onState(next) {
  if (state === null && next) reloadIfChanged();
  state = next;
  if (state) ticket.follow(state);
  // Someone who watches their own drawing being drawn is not idle.
  if (screenName === "watch" && ticket.job?.state === "drawing" && state?.status === "drawing") resetIdle();
  render();
}

/** Reloads the page if a server that was away is back with another exhibit file. */
async function reloadIfChanged() {
  const now = await get("/api/exhibit").catch(() => exhibit);
  if (JSON.stringify(now) !== JSON.stringify(exhibit)) location.reload();
}

function onIdle() {
  if (personal && ticket.open) return;
  if (!personal) {
    ticket.take(null);
    setLanguage(exhibit.language);
  }
  if (screenName !== "attract") go("attract");
}

onLanguage(() => {
  document.title = exhibit.title[language];
  write(byId("title"), exhibit.title[language]);
  byId("title").classList.toggle("long", exhibit.title[language].length > 32);
  set(byId("operator-link"), { href: `/operator?lang=${language}` });
  render();
});

// All of the attract screen is its start button.
byId("attract").addEventListener("click", (event) => event.target.closest(".aside") || go("gears"));
onPress(byId("peek"), () => go("watch"));
onPress(byId("my-drawing"), () => go("watch"));
onPress(byId("again"), () => go("gears"));
onPress(byId("back"), () => go(BACK[screenName]));
addEventListener("keydown", (event) => event.key === "Escape" && screenName in BACK && go(BACK[screenName]));
if (!personal) addEventListener("contextmenu", (event) => event.preventDefault()); // a long press must not lead out

const resetIdle = watchIdle(exhibit.idle_s, onIdle);
setLanguage((personal && browserLanguage()) || exhibit.language);
go(ticket.job ? "watch" : "attract");
followState(onState);
