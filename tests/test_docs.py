"""The manual's commands and examples are run, and its links and options are looked up."""

import json
import re
import shlex
from pathlib import Path
from types import SimpleNamespace

import click
import pytest

from bench.harness.running import running_kiosk
from tests.support import run
from trochplot.cli import main
from trochplot.machine.catalogue import load_machine

ROOT = Path(__file__).parents[1]
PAGES = {page.name: page for page in [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]}
OTHER_PROGRAMS = "pip", "sudo", "python3", "curl", "(until", "chromium"
OTHERS_OPTIONS = {"--no-deps", "--pictures", "--images", "--seed", "--jobs"}


def text_of(name):
    return PAGES[name].read_text(encoding="utf-8")


def blocks(name, language):
    return re.findall(f"^```{language}\n(.*?)^```", text_of(name), re.DOTALL | re.MULTILINE)


def commands(name):
    """The arguments of each call of trochplot. Any other line must be one for the system's own programs."""
    for line in filter(None, "".join(blocks(name, "sh")).splitlines()):
        if found := re.search(r"(?:^|bin/)trochplot (.*)", line):
            yield shlex.split(found[1].replace("/etc/trochplot.toml", "museum"), comments=True)
        else:
            assert line.split()[0] in OTHER_PROGRAMS


@pytest.fixture
def plotter_on_usb(plug, mocker):
    uno = SimpleNamespace(device="/dev/ttyACM0", description="Uno", vid=0x2341, pid=0x43)
    mocker.patch("trochplot.job.ports.comports", return_value=[uno])
    return plug


@pytest.mark.slow
@pytest.mark.parametrize("name", [name for name in PAGES if blocks(name, "sh")])
def test_the_commands_work(name, plotter_on_usb, mocker):
    """Serving and flashing have their own tests, with real processes."""
    plotter_on_usb(load_machine("turntable").with_arms(50, 25) if name == "rig.md" else "reference")
    mocker.patch("trochplot.kiosk.server.serve.serve")
    mocker.patch("trochplot.job.flashing.flash")
    if name == "kiosk.md":
        run("setup")
    found = list(commands(name))
    for words in found:
        words, target = (words[:-2], words[-1]) if ">" in words else (words, None)
        result = run(words)
        assert result.exit_code == 0, (words, result.stderr)
        if target:
            Path(target).write_bytes(result.stdout_bytes)
    assert found


def test_the_requests_to_the_exhibit_work():
    lines = [line for name in PAGES for line in "".join(blocks(name, "sh")).splitlines() if line.startswith("curl")]
    with running_kiosk() as kiosk:
        statuses = []
        for _, url, *body in map(shlex.split, lines):
            path = url.removeprefix("http://127.0.0.1:8000")
            answer = kiosk.client.post(path, json=json.loads(body[1])) if body else kiosk.client.get(path)
            statuses.append(answer.status_code)
    assert statuses == [201, 200]


def test_the_python_examples_work(plotter_on_usb, mocker):
    carriage, asked = plotter_on_usb("reference").board.carriage, mocker.patch("click.confirm", return_value=True)
    run("setup")
    exec("".join(blocks("python.md", "python")), {})
    assert (Path("ink.svg").exists(), asked.called, carriage.ink().length_mm > 1000) == (True, True, True)
    assert all(block in blocks("python.md", "python") for name in PAGES for block in blocks(name, "python"))


def test_the_manuals_design_draws():
    (text,) = blocks("designs.md", "toml")
    Path("five.toml").write_text(text)
    assert run("gcode five.toml").stdout.count("M0") == 1


def test_ci_runs_the_readmes_test_command():
    (command,) = re.findall(r"^.*bin/pytest$", text_of("README.md"), re.MULTILINE)
    assert command in (ROOT / ".ci" / "run").read_text()


def every_command(command=main):
    yield command
    for inner in command.commands.values() if isinstance(command, click.Group) else ():
        yield from every_command(inner)


@pytest.mark.parametrize("name", PAGES)
def test_the_commands_and_options_in_the_text_exist(name):
    options = {"--help"} | {flag for command in every_command() for one in command.params for flag in one.opts}
    spans = " ".join(re.findall("`([^`\n]+)`", re.sub("```.*?```", "", text_of(name), flags=re.DOTALL)))
    assert set(re.findall(r"(?<![\w-])--[a-z][a-z-]*", spans)) - options - OTHERS_OPTIONS == set()
    assert set(re.findall("`trochplot ([a-z]+)", text_of(name))) <= main.commands.keys()


def test_every_command_and_page_is_in_its_table():
    assert [name for name in main.commands if not re.search(f"`{name}[ `]", text_of("commands.md"))] == []
    assert [name for name in PAGES if f"(docs/{name})" not in text_of("README.md")] == ["README.md"]


def anchors(page):
    headings = re.findall("^#+ (.*)", page.read_text(encoding="utf-8"), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("name", PAGES)
def test_links_lead_somewhere(name):
    for target, anchor in re.findall(r'(?:\]\(|src=")([^)"#]*)#?([^)"]*)', text_of(name)):
        path = PAGES[name].parent / (target or name)
        assert path.exists()
        assert not anchor or anchor in anchors(path), f"{target}#{anchor}"


def test_the_files_that_the_guide_to_extending_names_exist():
    for path in re.findall(r"`((?:\w+/)+[\w.]*)`", text_of("extending.md")):
        assert (ROOT / path).exists() or (ROOT / "src" / "trochplot" / path).exists(), path
