"""The manual's Python and the examples do what they say."""

import re
import runpy
import subprocess
import sys
from pathlib import Path

import pytest

PACKAGE = Path(__file__).parents[1]
DOCS = PACKAGE.parents[1] / "docs"


@pytest.fixture(autouse=True)
def empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("MPLBACKEND", "agg")
    monkeypatch.setattr(sys, "argv", ["example"])


def run_blocks(page):
    names = {}
    exec("\n".join(re.findall(r"```python\n(.*?)```", (DOCS / page).read_text(), re.S)), names)
    return names


def test_the_tutorial_sets_every_device(capsys):
    Path("spread.cir").write_text(
        re.search(r"spread.cir <<'END'\n(.*?)END", (DOCS / "tutorial.md").read_text(), re.S)[1]
    )
    run_blocks("tutorial.md")
    lines = capsys.readouterr().out.splitlines()
    assert len(lines) == 10 and all(float(line.split()[-2]) < 100 for line in lines)
    assert len({line.split()[0] for line in lines}) > 3


@pytest.mark.filterwarnings("ignore::memspice.SimulationWarning")
def test_the_python_page_runs():
    subprocess.run([sys.executable, "-m", "memspice", "example", "1t1r"], check=True)
    names = run_blocks("python.md")
    assert names["has_set"] and names["cycles"]["vset"] == pytest.approx([0.64], abs=0.02)


def test_write_verify_reaches_every_level():
    names = runpy.run_path(PACKAGE / "examples" / "write_verify.py")
    assert names["missed"] == 0 and names["unverified"].std() > 3 * names["final"].std()
    assert Path("write_verify.png").exists()


@pytest.mark.filterwarnings("ignore:.*cells missed the target")
def test_compensation_restores_the_accuracy_on_digits():
    names = runpy.run_path(PACKAGE / "examples" / "digits.py")
    exact, plain, compensated = names["exact"], names["plain"], names["compensated"]
    assert plain[0] > exact - 0.02 and plain[-1] < exact - 0.1 and min(compensated) > exact - 0.04
    assert Path("digits.png").exists()
