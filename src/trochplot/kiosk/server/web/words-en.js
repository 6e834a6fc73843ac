// Everything the pages say in English. words-de.js has the same keys.

const count = (n, one, many) => (n === 1 ? one : many.replace("# ", `${n.toLocaleString("en")}\u00a0`));
const times = (n) => (n === 2 ? "twice" : count(n, "once", "# times"));

const ORDINALS = { one: "st", two: "nd", few: "rd", other: "th" };
const ordinal = (n) => n + ORDINALS[new Intl.PluralRules("en", { type: "ordinal" }).select(n)];

export default {
  language: "Language",
  back: "Back",
  seconds: (n) => count(n, "1 second", "# seconds"),
  minutes: (n) => count(n, "1 minute", "# minutes"),
  numbered: (n) => `No.\u00a0${n}`,

  invitation: "One wheel rolls on another, and a pen draws where it goes. You design, and the machine draws.",
  start: "Touch to begin",
  attractPicture: "A wheel rolls on a fixed gear, and a pen on the wheel draws a curve.",
  watchPlotter: "Watch the machine",
  watchNumber: (n) => `Now drawing No.\u00a0${n}`,
  forStaff: "For staff",

  stepGears: "Gears",
  stepPen: "Pen",
  stepDraw: "Drawing",
  gearsTitle: "Pick your gears",
  gearsHint: "The golden wheel rolls. The blue one stays still.",
  kinds: { hypo: "rolls inside", epi: "rolls outside", peri: "rolls like a hoop" },

  penTitle: "Drag the pen across the wheel",
  dial: "The pen’s distance from the wheel’s hub",
  dialCaption: "Close-up, not to scale",
  stage: "Your curve, and the rolling wheel that draws it",
  shortcuts: "Special circles",
  stopWheel: "Stop the wheel",
  rollWheel: "Roll the wheel",
  penPlace: (radii, circle) => `${radii} wheel radii${circle ? `, on ${circle}` : ""}`,
  circles: {
    ball: { name: "the BALL circle", short: "BALL", gives: "Straight sides" },
    cusp: { name: "the centrode, the wheel’s rim", short: "centrode", gives: "Sharp corners" },
    transition: { name: "a transition circle", short: "transition", gives: "Loops that touch" },
    centre: { name: "the centre circle", short: "centre", gives: "Through the middle" },
  },
  straightLine: "A straight line",
  why: {
    circle: () => "On the hub, the pen is simply carried round, so it draws a circle.",
    line: () => "The wheel is half the size of the ring, so a pen on its rim runs to and fro in a straight line.",
    ellipse: () => "The wheel is half the size of the ring, so this pen draws an exact ellipse.",
    round: ({ outward }) =>
      `${outward ? "Inside" : "Outside"} the BALL circle, the pen always steers the same way, ` +
      "so the curve is round all over.",
    flat: ({ flat_points }) =>
      "On the BALL circle, the pen steers straight ahead for a moment, " +
      `so the curve has ${count(flat_points, "one almost straight side", "# almost straight sides")}.`,
    wavy: ({ lobes }) =>
      "Between the BALL circle and the rim, the pen steers left and right in turn, " +
      `so the curve bends inward ${times(lobes)}.`,
    cusp: ({ cusps }) =>
      "On the rim, or centrode, the pen stops whenever it meets the fixed gear, " +
      `so the curve has ${count(cusps, "a sharp corner", "# sharp corners")}.`,
    loops: ({ lobes, outward }) =>
      `${outward ? "Outside" : "Inside"} the rim, the pen swings backwards for a moment, ` +
      `so the curve has ${count(lobes, "a loop", "# loops")}.`,
    touch: ({ tangencies }) =>
      "On this transition circle, the loops are just big enough to touch, " +
      `in ${count(tangencies, "one place", "# places")}.`,
    overlap: ({ lobes, crossings }) =>
      lobes === 1
        ? "This far from the rim, the loop is so big that it goes right round the middle."
        : `This far from the rim, the big loops overlap, and the line crosses itself ${times(crossings)}.`,
    centre: ({ lobes }) =>
      `The pen is as far from the hub as the hub is from the middle, so it hits the middle ${times(lobes)}.`,
  },
  features: {
    flat_points: (n) => count(n, "1 flat point", "# flat points"),
    inflections: (n) => count(n, "1 change of steering", "# changes of steering"),
    cusps: (n) => count(n, "1 corner", "# corners"),
    crossings: (n) => count(n, "1 crossing", "# crossings"),
    tangencies: (n) => count(n, "1 touch point", "# touch points"),
    centre: () => "the middle",
  },
  draw: "Draw it",
  takes: (time) => `takes about ${time}`,

  yourNumber: "Your number",
  ticketTitles: {
    queued: (place) => `You are ${ordinal(place)} in the queue`,
    next: () => "You are next",
    drawing: () => "Yours is being drawn",
    done: () => "Your drawing is finished",
    cancelled: () => "Your drawing was cancelled",
    failed: () => "Your drawing could not be finished",
  },
  ticketEndings: {
    done: "What would other gears draw?",
    cancelled: "Sorry! You are welcome to design another.",
    failed: "Sorry! You are welcome to try again.",
  },
  startsIn: (time) => `It starts in about ${time}.`,
  doneIn: (time) => `About ${time} to go.`,
  keepsPlace: "You keep your place until the machine goes on.",
  afterNewSheet: "It goes on a new sheet of paper.",
  goesOn: "The pen is waiting for now.",
  plotterTitle: "The machine, live",
  plotterFree: "It is free for your drawing.",
  theSheet: "The sheet on the machine",
  onTheSheet: (n) => (n === null ? "The machine is drawing one of its own" : `Now drawing No.\u00a0${n}`),
  simulated: "Simulated",
  progress: "Progress of the drawing",
  queue: "Up next",
  takeHome: "Take it home",
  takeHomeHint: "Scan this with a phone to get your drawing as a file.",
  qr: "QR code for your drawing",
  save: "Save your drawing",
  designAnother: "Design another",
  designOwn: "Design your own",

  offline: "The connection is lost. Trying again…",
  closedUntil: (time, day) => `The machine is closed until ${time}${day && ` on ${day}`}, but you can still play.`,
  notices: {
    starting: "The machine is waking up.",
    paused: "The machine is paused for now.",
    paper: "The machine is waiting for a new sheet of paper.",
    pen: "The machine is getting a new pen.",
    fault: "The machine has a fault and has stopped. Please tell a member of staff.",
    closed: "The machine is closed. You can still play with the gears.",
  },
  refusals: {
    queue_full: "The queue is full. Please try again in a few minutes.",
    too_long: "This curve would take too long. Move the pen, or pick other gears.",
    too_many_requests: "That was a lot at once. Please wait a little and try again.",
    closed: "The machine is closed and takes no drawings just now.",
    gear_not_allowed: "These gears are not on offer any more. Please pick others.",
    bad_pen: "The pen cannot go there. Please move it a little.",
    unavailable: "The exhibit cannot store anything just now. Its disk may be full.",
    forbidden: "That is not allowed from this address.",
    wrong_pin: "That PIN is wrong.",
    locked_out: "Too many wrong PINs. Please wait a while.",
    pin_needed: "Please enter the PIN again.",
    offline: "The machine did not answer. Please try again.",
    other: "That did not work. Please try again.",
  },

  operatorTitle: "Running the exhibit",
  toExhibit: "To the exhibit",
  enterPin: "Enter the PIN",
  erase: "Delete the last digit",
  logIn: "Log in",
  logOut: "Log out",
  lockedFor: (time) => `Too many wrong PINs. Try again in about ${time}.`,
  statuses: {
    starting: "Starting",
    idle: "Ready",
    drawing: "Drawing",
    paused: "Paused",
    paper: "Waiting for paper",
    pen: "Waiting for the new pen",
    fault: "Fault",
    closed: "Closed",
  },
  advice: {
    starting: "The exhibit is connecting to the machine.",
    idle: "The machine is waiting for a visitor.",
    drawing: "Keep hands away from the machine.",
    paused: "Nothing moves until you press Resume.",
    paper: "Put a blank sheet on the machine, then press New sheet loaded.",
    pen: "Change the pen without pushing the carriage, then press Resume.",
    closed: "It is outside the opening hours.",
  },
  faultAdvice: {
    resume: "The machine has stopped, but knows where it is. Check that all is clear, then press Resume.",
    origin: "The machine does not know where its pen is. Put the pen on the origin by hand, then press Resume.",
    plotter: "The machine does not answer. Check its power and its cable. The exhibit reconnects by itself.",
  },
  homing: "The machine is on its way home.",
  notNow: {
    plotter: "The machine does not answer. Check its power and its cable.",
    origin: "Put the pen on the origin and press Resume first.",
    drawing: "A drawing is under way. Pause it first.",
    paper: "Nothing moves until a new sheet is loaded.",
    over: "That drawing is no longer waiting.",
    unfinished: "A drawing on this sheet is not finished. Let it finish, or cancel it.",
  },
  freeSlots: (n) => (n ? `The sheet has room for ${count(n, "one more", "# more")}.` : "No room is left on the sheet."),
  unknownSheet: "The exhibit does not know whether the sheet is blank.",
  playlist: {
    playing: "The playlist is on.",
    keep_free: "The playlist gives way to visitors.",
    most_per_day: "The playlist has drawn enough for today.",
  },
  controls: "Controls",
  pause: "Pause",
  resume: "Resume",
  home: "Home",
  changePen: "Change pen",
  newSheet: "New sheet loaded",
  counts: "Counts",
  drawingsToday: "Drawings today",
  drawingsEver: "Drawings in all",
  inkOfPen: "Ink from this pen",
  inkEver: "Ink in all",
  wholeQueue: "Queue",
  emptyQueue: "Nobody is waiting.",
  beingDrawn: "in progress",
  ownDrawing: "Playlist",
  moveUp: (n) => `Move No.\u00a0${n} up`,
  moveDown: (n) => `Move No.\u00a0${n} down`,
  cancelJob: (n) => `Cancel No.\u00a0${n}`,
  goBack: "Go back",
  questions: {
    origin: () => ({
      title: "Is the pen on the origin?",
      detail:
        "The machine takes the pen’s place and height as zero. A pen on a Z axis may have been raised: " +
        "lower it to its Z0 height, usually onto the paper.",
      yes: "The pen is on the origin",
    }),
    sheet: () => ({
      title: "Is a blank sheet in place?",
      detail: "The machine may start drawing at once, anywhere on it.",
      yes: "Yes, it is blank",
    }),
    home: () => ({
      title: "Send the machine home?",
      detail: "It will move at once. Keep hands away.",
      yes: "Yes, go home",
    }),
    cancel: (n) => ({ title: `Cancel No.\u00a0${n}?`, detail: "This cannot be undone.", yes: "Yes, cancel it" }),
  },
};
