// Everything the pages say in German. Visitors are "du", as in a science centre, and staff are "Sie".

const count = (n, one, many) => (n === 1 ? one : many.replace("# ", "#\u00a0").replace("#", n.toLocaleString("de")));
const times = (n) => (n === 2 ? "zweimal" : count(n, "einmal", "#-mal"));

export default {
  language: "Sprache",
  back: "Zurück",
  seconds: (n) => count(n, "1 Sekunde", "# Sekunden"),
  minutes: (n) => count(n, "1 Minute", "# Minuten"),
  numbered: (n) => `Nr.\u00a0${n}`,

  invitation: "Ein Rad rollt auf einem anderen, und ein Stift zieht seine Spur. Du entwirfst, die Maschine zeichnet.",
  start: "Tippe zum Starten",
  attractPicture: "Ein Rad rollt auf einem festen Zahnrad, und ein Stift am Rad zeichnet eine Kurve.",
  watchPlotter: "Der Maschine zusehen",
  watchNumber: (n) => `Gerade entsteht Nr.\u00a0${n}`,
  forStaff: "Für das Personal",

  stepGears: "Räder",
  stepPen: "Stift",
  stepDraw: "Zeichnung",
  gearsTitle: "Wähle deine Zahnräder",
  gearsHint: "Das goldene Rad rollt. Das blaue steht still.",
  kinds: { hypo: "rollt innen", epi: "rollt außen", peri: "rollt als Reifen" },

  penTitle: "Zieh den Stift über das Rad",
  dial: "Abstand des Stifts von der Nabe",
  dialCaption: "Nahansicht, nicht maßstäblich",
  stage: "Deine Kurve und das rollende Rad, das sie zeichnet",
  shortcuts: "Besondere Kreise",
  stopWheel: "Rad anhalten",
  rollWheel: "Rad rollen lassen",
  penPlace: (radii, circle) => `${radii} Radradien${circle ? `, auf ${circle}` : ""}`,
  circles: {
    ball: { name: "dem BALL-Kreis", short: "BALL", gives: "Gerade Seiten" },
    cusp: { name: "dem Wälzkreis, dem Rand des Rades", short: "Wälzkreis", gives: "Spitze Ecken" },
    transition: { name: "einem Übergangskreis", short: "Übergang", gives: "Schleifen treffen sich" },
    centre: { name: "dem Mittelpunktskreis", short: "Mitte", gives: "Durch die Mitte" },
  },
  straightLine: "Eine gerade Linie",
  why: {
    circle: () => "Auf der Nabe fährt der Stift einfach mit im Kreis herum.",
    line: () => "Das Rad ist halb so groß wie der Ring, darum läuft ein Stift auf dem Rand schnurgerade hin und her.",
    ellipse: () => "Das Rad ist halb so groß wie der Ring, darum zeichnet dieser Stift eine exakte Ellipse.",
    round: ({ outward }) =>
      `${outward ? "Innerhalb" : "Außerhalb"} des BALL-Kreises lenkt der Stift immer zur selben Seite, ` +
      "darum ist die Kurve überall rund.",
    flat: ({ flat_points }) =>
      "Auf dem BALL-Kreis lenkt der Stift kurz geradeaus, " +
      `darum hat die Kurve ${count(flat_points, "eine fast gerade Seite", "# fast gerade Seiten")}.`,
    wavy: ({ lobes }) =>
      "Zwischen BALL-Kreis und Rand lenkt der Stift mal links, mal rechts, " +
      `darum biegt sich die Kurve ${times(lobes)} nach innen.`,
    cusp: ({ cusps }) =>
      "Auf dem Rand, dem Wälzkreis, stoppt der Stift immer am festen Rad, " +
      `darum hat die Kurve ${count(cusps, "eine spitze Ecke", "# spitze Ecken")}.`,
    loops: ({ lobes, outward }) =>
      `${outward ? "Außerhalb" : "Innerhalb"} des Randes schwingt der Stift kurz rückwärts, ` +
      `darum hat die Kurve ${count(lobes, "eine Schleife", "# Schleifen")}.`,
    touch: ({ tangencies }) =>
      "Auf diesem Übergangskreis sind die Schleifen gerade so groß, " +
      `dass sie sich an ${count(tangencies, "einer Stelle", "# Stellen")} berühren.`,
    overlap: ({ lobes, crossings }) =>
      lobes === 1
        ? "So weit vom Rand ist die Schleife so groß, dass sie die Mitte umschließt."
        : `So weit vom Rand wachsen die Schleifen übereinander, und die Linie kreuzt sich ${times(crossings)}.`,
    centre: ({ lobes }) =>
      `Der Stift ist so weit von der Nabe weg wie sie von der Mitte, darum trifft er die Mitte ${times(lobes)}.`,
  },
  features: {
    flat_points: (n) => count(n, "1 Flachpunkt", "# Flachpunkte"),
    inflections: (n) => count(n, "1 Wendepunkt", "# Wendepunkte"),
    cusps: (n) => count(n, "1 Ecke", "# Ecken"),
    crossings: (n) => count(n, "1 Kreuzung", "# Kreuzungen"),
    tangencies: (n) => count(n, "1 Berührpunkt", "# Berührpunkte"),
    centre: () => "die Mitte",
  },
  draw: "Zeichnen",
  takes: (time) => `dauert etwa ${time}`,

  yourNumber: "Deine Nummer",
  ticketTitles: {
    queued: (place) => `Du bist auf Platz ${place} der Warteschlange`,
    next: () => "Gleich bist du dran",
    drawing: () => "Deine Zeichnung entsteht",
    done: () => "Deine Zeichnung ist fertig",
    cancelled: () => "Deine Zeichnung wurde abgebrochen",
    failed: () => "Deine Zeichnung ist nicht fertig geworden",
  },
  ticketEndings: {
    done: "Was wohl andere Räder zeichnen?",
    cancelled: "Schade! Entwirf gern eine neue.",
    failed: "Schade! Versuch es gern noch einmal.",
  },
  startsIn: (time) => `In etwa ${time} geht es los.`,
  doneIn: (time) => `Noch etwa ${time}.`,
  keepsPlace: "Du behältst deinen Platz, bis es weitergeht.",
  afterNewSheet: "Deine Zeichnung kommt auf ein neues Blatt.",
  goesOn: "Der Stift wartet gerade.",
  plotterTitle: "Die Maschine live",
  plotterFree: "Sie ist frei für deine Zeichnung.",
  theSheet: "Das Blatt auf der Maschine",
  onTheSheet: (n) => (n === null ? "Die Maschine zeichnet etwas Eigenes" : `Gerade entsteht Nr.\u00a0${n}`),
  simulated: "Simuliert",
  progress: "Fortschritt der Zeichnung",
  queue: "Als Nächstes",
  takeHome: "Zum Mitnehmen",
  takeHomeHint: "Code scannen und die Zeichnung aufs Handy holen.",
  qr: "QR-Code für deine Zeichnung",
  save: "Zeichnung speichern",
  designAnother: "Noch eine entwerfen",
  designOwn: "Selbst entwerfen",

  offline: "Die Verbindung ist unterbrochen. Neuer Versuch läuft …",
  closedUntil: (time, day) =>
    `Die Maschine zeichnet ${day && `am ${day}, `}ab ${time} Uhr wieder. Spielen kannst du trotzdem.`,
  notices: {
    starting: "Die Maschine wacht gerade auf.",
    paused: "Die Maschine macht gerade Pause.",
    paper: "Die Maschine wartet auf ein neues Blatt Papier.",
    pen: "Die Maschine bekommt einen neuen Stift.",
    fault: "Die Maschine hat eine Störung und steht still. Bitte sag dem Personal Bescheid.",
    closed: "Die Maschine hat Feierabend. Mit den Rädern spielen kannst du trotzdem.",
  },
  refusals: {
    queue_full: "Die Warteschlange ist voll. Versuch es bitte gleich noch einmal.",
    too_long: "Das würde zu lange dauern. Verschieb den Stift oder nimm andere Räder.",
    too_many_requests: "Das war viel auf einmal. Bitte kurz warten und noch einmal versuchen.",
    closed: "Die Maschine hat Feierabend und nimmt keine Zeichnungen an.",
    gear_not_allowed: "Diese Räder gibt es nicht mehr. Bitte wähle andere.",
    bad_pen: "Dort kann der Stift nicht hin. Bitte verschieb ihn ein wenig.",
    unavailable: "Das Exponat kann gerade nichts speichern. Vielleicht ist der Speicher voll.",
    forbidden: "Von dieser Adresse aus ist das nicht erlaubt.",
    wrong_pin: "Diese PIN ist falsch.",
    locked_out: "Zu viele falsche PINs. Bitte warten Sie eine Weile.",
    pin_needed: "Bitte geben Sie die PIN erneut ein.",
    offline: "Die Maschine hat nicht geantwortet. Bitte noch einmal versuchen.",
    other: "Das hat nicht geklappt. Bitte noch einmal versuchen.",
  },

  operatorTitle: "Betrieb des Exponats",
  toExhibit: "Zum Exponat",
  enterPin: "PIN eingeben",
  erase: "Letzte Ziffer löschen",
  logIn: "Anmelden",
  logOut: "Abmelden",
  lockedFor: (time) => `Zu viele falsche PINs. Versuchen Sie es in etwa ${time} wieder.`,
  statuses: {
    starting: "Startet",
    idle: "Bereit",
    drawing: "Zeichnet",
    paused: "Angehalten",
    paper: "Wartet auf Papier",
    pen: "Wartet auf den neuen Stift",
    fault: "Störung",
    closed: "Geschlossen",
  },
  advice: {
    starting: "Das Exponat verbindet sich mit der Maschine.",
    idle: "Die Maschine wartet auf Besuch.",
    drawing: "Bitte nicht in die Maschine greifen.",
    paused: "Nichts bewegt sich, bis Sie „Fortsetzen“ drücken.",
    paper: "Legen Sie ein leeres Blatt ein und drücken Sie dann „Neues Blatt eingelegt“.",
    pen: "Wechseln Sie den Stift, ohne den Schlitten zu verschieben, und drücken Sie dann „Fortsetzen“.",
    closed: "Es ist außerhalb der Öffnungszeiten.",
  },
  faultAdvice: {
    resume: "Die Maschine steht, kennt aber ihre Position. Wenn alles frei ist, drücken Sie „Fortsetzen“.",
    origin:
      "Die Maschine weiß nicht, wo ihr Stift steht. " +
      "Schieben Sie ihn von Hand auf den Nullpunkt und drücken Sie „Fortsetzen“.",
    plotter: "Die Maschine antwortet nicht. Prüfen Sie Strom und Kabel. Das Exponat verbindet sich von selbst wieder.",
  },
  homing: "Die Maschine fährt zum Nullpunkt.",
  notNow: {
    plotter: "Die Maschine antwortet nicht. Prüfen Sie Strom und Kabel.",
    origin: "Stellen Sie zuerst den Stift auf den Nullpunkt und drücken Sie „Fortsetzen“.",
    drawing: "Eine Zeichnung ist begonnen. Halten Sie sie zuerst an.",
    paper: "Nichts bewegt sich, bis ein neues Blatt eingelegt ist.",
    over: "Diese Zeichnung wartet nicht mehr.",
    unfinished: "Eine Zeichnung auf diesem Blatt ist nicht fertig. Warten Sie auf das Ende oder brechen Sie sie ab.",
  },
  freeSlots: (n) =>
    `Auf dem Blatt ${n ? count(n, "ist noch ein Platz", "sind noch # Plätze") : "ist kein Platz"} frei.`,
  unknownSheet: "Das Exponat weiß nicht, ob das Blatt leer ist.",
  playlist: {
    playing: "Das Pausenprogramm ist eingeschaltet.",
    keep_free: "Das Pausenprogramm lässt den Besuchern den Vortritt.",
    most_per_day: "Das Pausenprogramm hat für heute genug gezeichnet.",
  },
  controls: "Bedienung",
  pause: "Anhalten",
  resume: "Fortsetzen",
  home: "Zum Nullpunkt",
  changePen: "Stift wechseln",
  newSheet: "Neues Blatt eingelegt",
  counts: "Zähler",
  drawingsToday: "Zeichnungen heute",
  drawingsEver: "Zeichnungen gesamt",
  inkOfPen: "Linie mit diesem Stift",
  inkEver: "Linie gesamt",
  wholeQueue: "Warteschlange",
  emptyQueue: "Niemand wartet.",
  beingDrawn: "in Arbeit",
  ownDrawing: "Pausenprogramm",
  moveUp: (n) => `Nr.\u00a0${n} nach vorn`,
  moveDown: (n) => `Nr.\u00a0${n} nach hinten`,
  cancelJob: (n) => `Nr.\u00a0${n} abbrechen`,
  goBack: "Zurück",
  questions: {
    origin: () => ({
      title: "Steht der Stift auf dem Nullpunkt?",
      detail:
        "Die Maschine nimmt Ort und Höhe des Stifts als null an. Mit einer Z-Achse wurde er vielleicht angehoben: " +
        "Senken Sie ihn auf die Höhe Z0, meist bis aufs Papier.",
      yes: "Der Stift steht auf dem Nullpunkt",
    }),
    sheet: () => ({
      title: "Liegt ein leeres Blatt bereit?",
      detail: "Die Maschine kann sofort und überall darauf zu zeichnen beginnen.",
      yes: "Ja, es ist leer",
    }),
    home: () => ({
      title: "Zum Nullpunkt fahren?",
      detail: "Die Maschine bewegt sich sofort. Bitte nicht hineingreifen.",
      yes: "Ja, fahren",
    }),
    cancel: (n) => ({
      title: `Nr.\u00a0${n} abbrechen?`,
      detail: "Das lässt sich nicht rückgängig machen.",
      yes: "Ja, abbrechen",
    }),
  },
};
