"""The package as its users get it: built into a wheel, and installed away from the checkout."""

import re
import shutil
import subprocess
import sys
import sysconfig
import venv
from pathlib import Path

import pytest

import flood

ROOT = Path(__file__).resolve().parents[1]
PROGRAM = """
import flood
reveal_type(flood.Kriging().fit(flood.data.stations()))
reveal_type(flood.estimate("beck.xml"))
reveal_type(flood.data.stations())
flood.Krigging()
flood.frequency.l_momments
flood.FEH("2008")
"""
# pandas ships no types of its own.
PANDAS = "from typing import Any\nclass DataFrame: ...\ndef __getattr__(name: str) -> Any: ...\n"


def run(*command, cwd):
    done = subprocess.run([*map(str, command)], cwd=cwd, capture_output=True, text=True)
    return done.stdout + done.stderr


@pytest.fixture
def python(tmp_path, monkeypatch):
    """An interpreter that has the wheel, and borrows our dependencies."""
    monkeypatch.delenv("PYTHONPATH", raising=False)
    source, home = tmp_path / "source", tmp_path / "venv"
    shutil.copytree(ROOT / "flood", source / "flood", ignore=shutil.ignore_patterns("__pycache__"))
    for name in ("pyproject.toml", "README.md", "LICENSE"):
        shutil.copy(ROOT / name, source)
    pip, offline = [sys.executable, "-m", "pip"], ["--no-deps", "--no-index"]
    run(*pip, "wheel", *offline, "--no-build-isolation", source, cwd=tmp_path)
    venv.create(home)
    paths = sysconfig.get_paths("venv", {"base": str(home), "platbase": str(home)})
    run(*pip, "install", *offline, "-t", paths["purelib"], *tmp_path.glob("*.whl"), cwd=tmp_path)
    Path(paths["purelib"], "dependencies.pth").write_text(sysconfig.get_path("purelib"))
    return Path(paths["scripts"], "python")


def test_an_installed_wheel_has_real_types_and_runs(python, tmp_path):
    assert str(tmp_path) in run(python, "-c", "import flood; print(flood.__file__)", cwd=tmp_path)
    (tmp_path / "pandas.pyi").write_text(PANDAS)
    (tmp_path / "program.py").write_text(PROGRAM + "".join(f"flood.{n}\n" for n in flood.__all__))
    (tmp_path / "mypy.ini").write_text(
        "[mypy]\n[mypy-numpy.*,matplotlib.*,formulaic.*,rdata.*,pyproj.*]\n"
        "follow_imports = skip\nfollow_imports_for_stubs = True\n"
    )
    checked = run(
        sys.executable, "-m", "mypy", "--python-executable", python, "program.py", cwd=tmp_path
    )
    revealed = re.findall(r'Revealed type is "(?:\w+\.)*(\w+)"', checked)
    assert revealed == ["KrigingFit", "Estimates", "DataFrame"]
    assert re.findall(r"program.py:(\d+): error", checked) == ["6", "7", "8"]

    (tmp_path / "pandas.pyi").unlink()
    peaks = ROOT / "data/examples/made_up_peaks.csv"
    assert "QMED 51.1" in run(python, "-m", "flood", "frequency", peaks, cwd=tmp_path)
