import re
import shlex
from pathlib import Path

import pytest

from tests.support import run

ROOT = Path(__file__).parents[1]
README = (ROOT / "README.md").read_text(encoding="utf-8")
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def test_the_readmes_commands_work():
    commands = re.findall(
        r"^(?:.*/)?trochplot (?!machines)((?!.*--port).*)$",
        "".join(re.findall("```sh(.*?)```", README, re.DOTALL)),
        re.MULTILINE,
    )
    assert [run(shlex.split(command, comments=True)).exit_code for command in commands] == [0] * 10


def test_the_commands_for_verifying_and_calibrating_work():
    blocks = re.findall("```sh\n(.*?)```", (ROOT / "docs" / "verifying.md").read_text(encoding="utf-8"), re.DOTALL)
    assert [run(shlex.split(line)[1:]).exit_code for line in "".join(blocks).splitlines()] == [0] * 4


def test_ci_runs_the_readmes_test_command():
    (command,) = re.findall(r"^.*bin/pytest$", README, re.MULTILINE)
    assert command in (ROOT / ".ci" / "run").read_text()


def test_the_manuals_design_draws():
    (text,) = re.findall("```toml(.*?)```", (ROOT / "docs" / "designs.md").read_text(encoding="utf-8"), re.DOTALL)
    Path("five.toml").write_text(text)
    assert run("gcode five.toml").stdout.count("M0") == 1


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    targets = re.findall(r'(?:\]\(|src=")([^)"#]+)', page.read_text(encoding="utf-8"))
    assert [target for target in targets if not (page.parent / target).exists()] == []
