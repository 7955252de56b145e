"""What a release offered, every later one offers. Each JSON file here records one release."""

import json
import pkgutil
from importlib import import_module
from pathlib import Path

import pytest
from numpy.testing import assert_allclose

from tests.released import surface

RELEASES = {p.stem: json.loads(p.read_text()) for p in Path(__file__).parent.glob("*.json")}
NAMES = {f"{r}:{name}": was for r in RELEASES for name, was in RELEASES[r]["names"].items()}


@pytest.fixture(params=RELEASES)
def release(request):
    return RELEASES[request.param]


def broken_calls(was, now):
    """List the parameters on account of which a call that used to work might not."""
    broken, named = [], {name: (kind, default) for name, kind, default in now}
    for place, (name, kind, default) in enumerate(was):
        moved = kind == "POSITIONAL_OR_KEYWORD" and [p[:2] for p in now[place:][:1]] != [
            [name, kind]
        ]
        if name not in named or moved or default not in (None, named[name][1]):
            broken.append(name)
    old = {name for name, _, _ in was}
    required = (n for n, kind, default in now if default is None and not kind.startswith("VAR"))
    return broken + [name for name in required if name not in old]


def test_the_comparison_notices_a_break():
    was = surface.parameters(lambda a, b=1, *, c=2: None)
    for now, broken in [
        (lambda a=0, b=1, d=3, *, c=2, e=4: None, []),
        (lambda b, a, *, c=2: None, ["a", "b"]),
        (lambda a, b=1, *, c=3, d: None, ["c", "d"]),
        (lambda a, *, b=1: None, ["b", "c"]),
    ]:
        assert broken_calls(was, surface.parameters(now)) == broken


@pytest.mark.parametrize("key", NAMES)
def test_a_released_name_imports_from_its_path_and_takes_the_same_calls(key):
    path, was = key.partition(":")[2], NAMES[key]
    module, _, name = path.rpartition(".")
    thing = getattr(import_module(module), name)
    assert thing is pkgutil.resolve_name(path)
    assert was.get("value", thing) == thing
    if "parameters" in was:
        assert broken_calls(was["parameters"], surface.parameters(thing)) == []
    for member, parameters in was.get("members", {}).items():
        assert hasattr(thing, member) or member in thing.__dataclass_fields__
        if parameters:
            assert broken_calls(parameters, surface.parameters(getattr(thing, member))) == []


def test_every_released_option_remains(release):
    now = surface.options()
    for command, options in release["options"].items():
        for flag, choices in options.items():
            assert set(choices) <= set(now[command][flag])


def test_every_released_output_field_remains(release, tmp_path, monkeypatch):
    monkeypatch.setenv("FLOOD_CACHE", str(tmp_path))
    now = surface.fields(tmp_path)
    for output, fields in release["fields"].items():
        assert set(fields) <= set(now[output])
        if output.endswith("csv"):  # a spreadsheet may read columns by their place
            assert now[output][: len(fields)] == fields


def test_stored_hyperparameters_rebuild_the_released_fit(release):
    was = release["kriging"]
    now = surface.kriged(was["hyperparameters"])
    assert now["params"] == pytest.approx(was["params"], rel=1e-7)
    assert_allclose(now["predictions"], was["predictions"], rtol=1e-7)
