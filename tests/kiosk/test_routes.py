"""The server, as visitors, operators and careless clients meet it. Its worker runs on the virtual clock."""

import logging
import re
from pathlib import Path
from xml.etree import ElementTree

import pytest
from starlette.testclient import TestClient

from tests.support import svg_strokes
from trochplot.core.errors import InputError
from trochplot.core.files import home
from trochplot.kiosk import logs
from trochplot.kiosk.config import folder
from trochplot.kiosk.refusal import Refusal
from trochplot.kiosk.server.app import make_app, qr_svg
from trochplot.kiosk.server.pin import TOKEN_S, Authenticator, make_pin
from trochplot.web import limits
from trochplot.web.errors import RequestError
from trochplot.web.limits import Client, ConcurrencyLimiter, Rate, RateLimiter

BALL = {"kind": "hypo", "ratio": "4/1", "pen": "ball"}
COMMANDS = "pause", "resume", "cancel", "reorder", "home", "change-pen", "new-sheet", "logout"
LATER_COMMANDS = "release", "guide", "jog", "move-pen"
HOSTILE = '<script>"\x1b[2J\r\nERROR'
SCREEN, PHONE = Client("127.0.0.1", True), Client("192.0.2.7", False)


class Site:
    def __init__(self, kiosk):
        self.kiosk, self.pin = kiosk, make_pin(path := folder() / "pin.json")
        kiosk.live.heartbeat()
        self.app = make_app(kiosk.config, kiosk.menu, kiosk.store, Authenticator(path), kiosk.live, now=kiosk.now)
        self.screen, self.phone = self.client(SCREEN.address), self.client(PHONE.address)

    def client(self, address):
        """It calls the application itself, with no socket."""
        return TestClient(self.app, "http://localhost:8000", client=(address, 1))

    def operator(self):
        client = self.client(SCREEN.address)
        token = client.post("/api/operator/login", json={"pin": self.pin}).json()["token"]
        client.headers["authorization"] = f"Bearer {token}"
        return client


@pytest.fixture
def site(kiosk_with):
    return Site(kiosk_with(title=HOSTILE, visitors={"address": "http://Wheels.local:8000/", "queue": 6}))


def refusal_in(answer):
    assert answer.json()["message"].isprintable()
    return answer.status_code, answer.json()["error"]


def keys_in(value, path=""):
    """Like 'queue[].place', for every key at any depth."""
    if isinstance(value, list):
        return {key for item in value for key in keys_in(item, f"{path}[]")}
    if isinstance(value, dict):
        paths = {f"{path}.{key}".lstrip("."): item for key, item in value.items()}
        return set(paths).union(*(keys_in(item, inner) for inner, item in paths.items()))
    return set()


def keys(names, **inner):
    """An object's keys. Those in inner hold an object, or if they are given as a list, a list of them."""
    found = {*names.split(), *inner}
    for name, own in inner.items():
        path, own = (f"{name}[]", own[0]) if isinstance(own, list) else (name, own)
        found |= {f"{path}.{key}" for key in own}
    return found


# The next three tests hold what clients rely on. A route, a key or a code may be added, but none may change or go.


def test_the_routes_are_those_of_the_first_release(site):
    *routes, static = site.app.app.routes
    assert static.path == "/static"
    later = {"GET /favicon.ico", *(f"POST /api/operator/{name}" for name in LATER_COMMANDS)}
    assert sorted({f"{method} {route.path}" for route in routes for method in route.methods - {"HEAD"}} ^ later) == [
        "GET /",
        "GET /api/events",
        "GET /api/exhibit",
        "GET /api/health",
        "GET /api/jobs/{id}",
        "GET /api/jobs/{id}/drawing.svg",
        "GET /api/jobs/{id}/qr.svg",
        "GET /api/operator/state",
        "GET /api/preview",
        "GET /api/sheet.svg",
        "GET /api/state",
        "GET /operator",
        "POST /api/jobs",
        "POST /api/operator/cancel",
        "POST /api/operator/change-pen",
        "POST /api/operator/home",
        "POST /api/operator/login",
        "POST /api/operator/logout",
        "POST /api/operator/new-sheet",
        "POST /api/operator/pause",
        "POST /api/operator/reorder",
        "POST /api/operator/resume",
    ]


def test_the_answers_have_the_keys_of_the_first_release(site):
    curve, features = "kind ratio pen pen_r p q carrier_r", keys("crossings tangencies inflections cusps flat_points")
    job = keys(f"id number {curve} state place wait_s estimated_s", take_home=keys("url qr"))
    slot = keys("x_mm y_mm size_mm", drawing=keys(f"number {curve} complete t_start t"))
    state = keys(
        "status simulated accepting refusal opens_at opens_on",
        queue=[keys(f"number {curve} place wait_s")],
        current=keys(f"number {curve} slot from_playlist t_start t_end t progress left_s pen_down"),
        sheet=keys("width_mm height_mm", slots=[slot]),
    )
    for_operators = state | keys(
        "needs_origin can_home homing free_slots playlist drawings drawings_today ink_mm pen_ink_mm port",
        fault=keys("message needs"),
    )
    gear = keys("kind ratio lobes turns p q fixed_r carrier_r most_pen_r", circles=[keys("pen radius_r")])
    exhibit = keys("language idle_s", title=keys("en de"), gears=[gear], showcase=[keys(curve)])
    start = "waits_for opens_at opens_on"
    later = keys("conditions", queue=[keys(start)], next=keys(f"place wait_s {start}"))
    guide = keys("stages stage busy aim lift joints", mark=keys("x_mm y_mm corner"))
    job, state = job | keys(start), state | later
    for_operators |= later | keys("dropped", fault=keys("code"), guide=guide)
    preview = keys(f"{curve} why estimated_s drawable refusal", counts=features, features_r=features)

    # With a drawing under way, others waiting and a fault, no list is empty and no object is null.
    store, phone, operator = site.kiosk.store, site.phone, site.operator()
    submitted, *_ = (phone.post("/api/jobs", json=BALL) for _ in range(3))
    assert store.begin(store.queue()[0], store.next_place(), False, site.kiosk.now().date())
    store.update_state(needs="origin", fault="The pen is lost.")
    answers = [
        (submitted, job),
        (phone.get(submitted.headers["location"]), job),
        (phone.get("/api/state"), state),
        (phone.get("/api/health"), keys("ok status")),
        (phone.get("/api/exhibit"), exhibit),
        (phone.get("/api/preview", params=BALL), preview),
        (phone.post("/api/operator/login", json={"pin": site.pin}), keys("token")),
        (operator.get("/api/operator/state"), for_operators),
        (operator.post("/api/operator/pause"), for_operators),
        (operator.post("/api/operator/home"), keys("error message reason")),
        (operator.post("/api/operator/logout"), for_operators),
        (phone.post("/api/jobs", json=BALL), keys("error message retry_s")),
        (phone.get("/api/jobs/1"), keys("error message")),
    ]
    for answer, expected in answers:
        assert keys_in(answer.json()) == expected, answer.url


def test_refusals_have_the_codes_of_the_first_release():
    codes = {
        400: "bad_request",
        401: "pin_needed wrong_pin",
        403: "forbidden",
        404: "not_found",
        409: "closed not_now",
        413: "too_large",
        422: "gear_not_allowed bad_pen too_long",
        429: "queue_full too_many_requests locked_out",
        503: "unavailable",
    }
    for status, names in codes.items():
        assert {Refusal(code, "").status for code in names.split()} == {status}


def test_from_a_request_to_a_drawing_to_take_home(site):
    answers = [site.phone.post("/api/jobs", json=BALL) for _ in range(3)]
    first, second, third = (answer.json() for answer in answers)
    assert (answers[0].status_code, first["state"], first["place"], first["wait_s"]) == (201, "queued", 1, 0)
    assert (second["wait_s"], third["place"], third["wait_s"]) == (first["estimated_s"], 3, None)  # two fit the sheet
    assert first["id"] not in site.screen.get("/api/state").text
    site.kiosk.run_until(lambda: site.kiosk.store.state().drawings)
    path = answers[0].headers["location"]
    assert [site.phone.get(path).json()[key] for key in ("state", "place")] == ["done", None]

    assert first["take_home"]["url"] == f"http://wheels.local:8000{path}/drawing.svg"
    assert site.screen.get(first["take_home"]["qr"]).content == qr_svg(first["take_home"]["url"])
    Path("own.svg").write_bytes(site.phone.get(first["take_home"]["url"]).content)
    radii_mm = abs(svg_strokes("own.svg")[0] - (90 + 90j))
    assert (radii_mm.max(), radii_mm.min()) == pytest.approx((80, 64), abs=0.05)
    assert not [path for path in home().rglob("*") if path.is_file() and PHONE.address.encode() in path.read_bytes()]


def test_an_order_with_an_id_may_be_sent_again_whatever_has_changed_since(site):
    orders = [BALL | {"id": digit * 24} for digit in "abc"]
    numbers = [site.phone.post("/api/jobs", json=order).json()["number"] for order in orders * 2]
    assert (numbers, len(site.kiosk.store.queue())) == ([1, 2, 3] * 2, 3)  # though the phone has had its turns
    assert site.phone.get(f"/api/jobs/{orders[0]['id']}").json()["number"] == 1
    for wrong in {"pen": "cusp"}, {"id": "a" * 23}, {"id": HOSTILE}:
        assert refusal_in(site.screen.post("/api/jobs", json=orders[0] | wrong)) == (400, "bad_request")


def test_moves_by_hand_are_bounded(site):
    operator = site.operator()
    site.kiosk.store.update_state(needs="origin")
    for name, body in ("jog", '{"x": 51}'), ("jog", '{"y": NaN}'), ("move-pen", '{"up_mm": -2}'), ("guide", "{}"):
        assert refusal_in(operator.post(f"/api/operator/{name}", content=body)) == (400, "bad_request")
    assert operator.post("/api/operator/jog", json={"x": -50}).json()["guide"]["busy"]


def test_with_no_address_there_is_no_qr_code(kiosk_with):
    screen = Site(kiosk_with()).screen
    job = screen.post("/api/jobs", json=BALL).json()
    assert (job["take_home"], screen.get(f"/api/jobs/{job['id']}/qr.svg").status_code) == (None, 404)


def test_wrong_requests_get_a_reason_and_queue_nothing(site):
    bodies = {
        (400, "bad_request"): [
            {},
            [],
            BALL | {"gcode": "G0X0"},
            BALL | {"ratio": 4},
            BALL | {"pen": "9" * 41},
            {HOSTILE: 1},
        ],
        (422, "gear_not_allowed"): [BALL | {"ratio": one} for one in ("5/1", "1/0", "9" * 30, "nan", "٤", HOSTILE)]
        + [BALL | {"kind": one} for one in ("ortho", "../x.toml", "", HOSTILE)],
        (422, "bad_pen"): [
            BALL | {"pen": one} for one in ("hole:1", "5mm", "-1r", "99r", "transition:9", "1e9r", HOSTILE)
        ],
        (413, "too_large"): [BALL | {"pen": "x" * 2000}],
    }
    for expected, some in bodies.items():
        assert [refusal_in(site.screen.post("/api/jobs", json=body)) for body in some] == [expected] * len(some)
    for content in b"\xff", b"[" * 1000, b'{"kind": "\\ud800", "ratio": "4"}':
        assert refusal_in(site.screen.post("/api/jobs", content=content)) == (400, "bad_request")
    assert refusal_in(site.screen.post("/api/jobs", content=iter([b" " * 600] * 2))) == (413, "too_large")
    assert refusal_in(site.screen.get("/api/preview", params=BALL | {"pen": "x" * 2000})) == (413, "too_large")
    for path in "/api/jobs/1", "/api/jobs/%00/drawing.svg", "/static/%2e%2e/app.py", "/api/sheet.svg", "/nothing":
        assert refusal_in(site.screen.get(path)) == (404, "not_found")
    assert refusal_in(site.screen.get("/api/jobs")) == (405, "bad_request")
    assert not site.kiosk.store.queue()


def test_a_phone_gets_a_few_turns_and_the_screen_as_many_as_the_queue_holds(site):
    assert [site.phone.post("/api/jobs", json=BALL).status_code for _ in range(3)] == [201] * 3
    refused = site.phone.post("/api/jobs", json=BALL, headers={"x-forwarded-for": SCREEN.address})
    assert (refusal_in(refused), int(refused.headers["retry-after"]) > 200) == ((429, "too_many_requests"), True)
    assert [site.screen.post("/api/jobs", json=BALL).status_code for _ in range(3)] == [201] * 3
    assert refusal_in(site.screen.post("/api/jobs", json=BALL)) == (429, "queue_full")
    assert site.screen.get("/api/state").json()["refusal"] == "queue_full"


def test_a_flood_from_one_phone_is_refused_and_others_are_served(site, mocker):
    charge = limits.LeakyBucket.charge
    mocker.patch.object(limits.LeakyBucket, "charge", lambda own, rate, _, amount: charge(own, rate, 0, amount))
    assert [site.phone.get("/api/sheet.svg").status_code for _ in range(13)] == [404] * 12 + [429]
    assert site.client("192.0.2.8").get("/api/preview", params=BALL).json()["why"] == "flat"


def test_operator_routes_need_the_pin_and_the_exhibits_own_host_and_origin(site):
    operator = site.operator()
    for command in COMMANDS + LATER_COMMANDS:
        path = f"/api/operator/{command}"
        assert refusal_in(site.screen.post(path, headers={"authorization": "Bearer guess"})) == (401, "pin_needed")
        for headers in {"origin": "http://other.example"}, {"origin": "null"}, {"host": "localhost.other.example"}:
            assert refusal_in(operator.post(path, headers=headers)) == (403, "forbidden")
    rebound = {"host": "other.example:8000", "origin": "http://other.example:8000"}
    assert site.screen.post("/api/operator/login", json={"pin": site.pin}, headers=rebound).status_code == 403
    assert (site.screen.get("/api/operator/state").status_code, site.kiosk.status) == (401, "idle")
    for host in "localhost:8000", "[::1]:8000", "192.0.2.1", "wheels.local:8000":
        assert operator.get("/api/operator/state", headers={"host": host, "origin": f"http://{host}"}).is_success


def test_the_operators_commands(site):
    operator = site.operator()

    def state_after(command, **body):
        return operator.post(f"/api/operator/{command}", json=body).json()

    for _ in range(3):
        site.screen.post("/api/jobs", json=BALL)
    assert [state_after(one)["status"] for one in ("pause", "change-pen", "pause", "resume")] == [
        *("paused", "pen", "pen", "idle")
    ]
    assert [one["number"] for one in state_after("reorder", number=3, place=1)["queue"]] == [3, 1, 2]
    assert [one["number"] for one in state_after("cancel", number=1)["queue"]] == [3, 2]
    assert (state_after("cancel", number=1)["reason"], state_after("cancel", number=10**30)["error"]) == (
        *("over", "bad_request"),
    )
    state_after("resume", at_origin=True)
    assert not site.kiosk.store.state().at_origin  # for the plotter had not asked
    assert (state_after("home")["homing"], state_after("new-sheet")["free_slots"]) == (True, 2)
    state_after("logout")
    assert state_after("pause")["error"] == "pin_needed"


def test_health_fails_when_the_worker_falls_silent(site):
    assert site.phone.get("/api/health").json() == {"ok": True, "status": "idle"}
    site.kiosk.live.heartbeat_s -= 20
    assert (site.phone.get("/api/health").status_code, site.phone.get("/api/state").json()["status"]) == (503, "fault")


def test_a_disk_that_takes_no_more_gives_a_refusal(site):
    site.kiosk.store.run("PRAGMA query_only = ON")
    assert refusal_in(site.screen.post("/api/jobs", json=BALL)) == (503, "unavailable")


def test_hostile_text_stays_text(site):
    answer = site.screen.get("/api/exhibit")
    assert (answer.json()["title"]["de"], answer.headers["x-content-type-options"]) == (HOSTILE, "nosniff")
    assert "default-src 'self'" in site.screen.get("/").headers["content-security-policy"]
    job = site.screen.post("/api/jobs", json=BALL).json()
    tags = {
        one.tag.partition("}")[2] for one in ElementTree.fromstring(site.phone.get(job["take_home"]["url"]).text).iter()
    }
    assert tags == {"svg", "g", "polyline"}


def test_the_log_has_one_line_a_record_and_a_bounded_size(monkeypatch, capsys):
    folder().mkdir(parents=True)
    monkeypatch.setattr(logs, "FILE_BYTES", 1000)
    monkeypatch.setattr(logging, "raiseExceptions", True)
    for name in "", "trochplot":
        monkeypatch.setattr(logging.getLogger(name), "handlers", [])
    logs.log_to("server.log")
    for _ in range(100):
        logging.getLogger("trochplot.kiosk").info("%s", HOSTILE)
    texts = [path.read_text() for path in folder().iterdir()]
    assert (len(texts), max(map(len, texts)) <= 1000) == (3, True)
    for line in (texts[0] + capsys.readouterr().err).splitlines():
        assert re.fullmatch(r'[-0-9: ]+ INFO <script>"\\x1b\[2J\\r\\nERROR', line)


def test_guesses_are_limited_through_restarts_and_phones_cannot_lock_out_the_screen():
    pin, now_s = make_pin(path := Path("pin.json")), [1e9]

    def outcome(auth, guess, client):
        try:
            return auth.log_in(guess, client) and "in"
        except RequestError as refusal:
            return refusal.code

    auth = Authenticator(path, lambda: now_s[0])
    assert [outcome(auth, "guess", PHONE) for _ in range(6)] == ["wrong_pin"] * 5 + ["locked_out"]
    others = [Client(f"192.0.2.{n}", False) for n in range(10, 16)]
    assert [outcome(auth, "guess", other) for other in others] == ["wrong_pin"] * 5 + ["locked_out"]
    now_s[0] -= 3600  # as on a computer with no battery for its clock
    auth = Authenticator(path, lambda: now_s[0])
    assert (outcome(auth, pin, PHONE), outcome(auth, pin, SCREEN)) == ("locked_out", "in")
    now_s[0] += 301
    token = auth.log_in(pin, PHONE)
    auth.check(token, renew=False)
    now_s[0] += TOKEN_S
    with pytest.raises(Refusal, match="PIN"):
        auth.check(token, renew=True)
    assert not re.search(rf"\b{pin}\b|192\.0", path.read_text())


@pytest.mark.parametrize("text", ["", "{}", '{"salt": "x", "scrypt": "", "guesses": {}}'])
def test_a_damaged_pin_file_lets_nobody_in(text):
    Path("pin.json").write_text(text)
    with pytest.raises(InputError, match="--new-pin"):
        Authenticator(Path("pin.json"))


def test_clients_in_memory_are_bounded():
    limiter = RateLimiter("too_many_requests", "", Rate(1, 1), Rate(1, 1))
    for n in range(limits.MOST_CLIENTS + 10):
        limiter.charge(Client(str(n), False))
    assert len(limiter._buckets) == limits.MOST_CLIENTS


def test_phones_cannot_take_the_screens_connections():
    limiter = ConcurrencyLimiter(each=1, total=2, trusted=1)
    with limiter.held_by(PHONE), limiter.held_by(Client("192.0.2.8", False)), limiter.held_by(SCREEN):
        for client in PHONE, Client("192.0.2.9", False), SCREEN:
            with pytest.raises(RequestError), limiter.held_by(client):
                pass
    with limiter.held_by(PHONE):
        pass
