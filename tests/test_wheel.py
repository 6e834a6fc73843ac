import os
import subprocess
import sys
import zipfile
from pathlib import Path

ROOT = Path(__file__).parents[1]


def files_in(folder):
    found = (path for path in folder.rglob("*") if path.is_file())
    return {
        path.relative_to(folder).as_posix()
        for path in found
        if not {"build", "__pycache__"} & {*path.relative_to(folder).parts}
    }


def test_the_wheel_has_all_that_the_program_reads_and_runs_by_itself(tmp_path):
    subprocess.run([sys.executable, "-m", "hatchling", "build", "-t", "wheel", "-d", tmp_path], cwd=ROOT, check=True)
    with zipfile.ZipFile(next(tmp_path.glob("*.whl"))) as wheel:
        wheel.extractall("site")
    beside = {f"{name}/{path}" for name in ("configs", "firmware") for path in files_in(ROOT / name)}
    assert files_in(Path("site/trochplot")) == files_in(ROOT / "src" / "trochplot") | beside

    code = "import trochplot as t; print(t.__file__, t.Plotter('corexy').estimate_s(t.design('seven-loops')) > 0)"
    settings = {**os.environ, "PYTHONPATH": str(tmp_path / "site")}
    done = subprocess.run([sys.executable, "-c", code], env=settings, capture_output=True, text=True)
    assert done.stdout.split() == [str(tmp_path / "site" / "trochplot" / "__init__.py"), "True"]
