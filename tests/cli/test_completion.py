import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from tests.support import run


@pytest.mark.skipif(not shutil.which("bash"), reason="needs bash")
@pytest.mark.parametrize(
    ("line", "offered"),
    [
        ("dr", "draw"),
        ("draw ros", "rose-window"),
        ("draw epi 7/2 --wh", "--wheel-radius"),
        ("draw epi 7/2 --pen c", "cusp centre"),
        ("draw epi 7/2 --show ev", "evolute"),
        ("draw epi 7/2 --show twin,ca", "twin,caption"),
        ("gcode epi 7/2 --machine turn", "turntable-grbl turntable"),
        ("kiosk mu", "museum"),
        ("draw mine", "-o default"),
        ("draw epi 7/2 -o in", "-o default"),
    ],
)
def test_bash_completes(line, offered):
    script = f"""{run("completion bash").stdout}
        compopt() {{ echo "$@"; }}
        COMP_WORDS=(trochplot {line}); COMP_CWORD={len(line.split())}
        _trochplot_completion trochplot; echo "${{COMPREPLY[@]}}" """
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    done = subprocess.run(["bash", "-c", script], capture_output=True, text=True, env={**os.environ, "PATH": path})
    assert done.stdout.strip() == offered


@pytest.mark.parametrize(("shell", "word"), [("zsh", "2"), ("fish", "--pen=ba")])
def test_a_value_after_an_equals_sign_keeps_its_option(shell, word):
    settings = {"_TROCHPLOT_COMPLETE": f"{shell}_complete", "COMP_WORDS": "trochplot draw --pen=ba", "COMP_CWORD": word}
    assert "--pen=ball" in run([], env=settings, prog_name="trochplot").stdout
