import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from flood import InputError
from flood.core import grids


@pytest.mark.parametrize(
    ("reference", "metres"),
    [
        ("SU123456", (412300, 145600)),
        ("SU1234545678", (412345, 145678)),
        ("nn 04000 48400", (204000, 748400)),
        ("TQ 30 80", (530000, 180000)),
        ("HU4741", (447000, 1141000)),
        ("SV0000", (0, 0)),
    ],
)
def test_british_references(reference, metres):
    assert grids.from_reference(reference) == metres


def test_an_irish_reference_is_converted():
    assert grids.from_reference("J123456") == grids.to_british("Ireland", 312300, 345600)
    # Belfast City Hall is at J 338 740, or 54.5964 north and 5.9301 west.
    place = grids.to_degrees(*grids.from_reference("IJ 338 740"))[0]
    assert place == pytest.approx([-5.9301, 54.5964], abs=0.002)


@pytest.mark.parametrize("text", ["", "SU", "SU12345", "SU 12 3456", "SI1234", "ZZ1234", "123456"])
def test_bad_references_are_refused(text):
    with pytest.raises(InputError, match="grid reference"):
        grids.from_reference(text)


def test_an_unknown_grid_is_refused():
    with pytest.raises(InputError, match="GB or Ireland"):
        grids.to_british("UTM", 1, 2)


@given(st.floats(150_000, 600_000), st.floats(50_000, 1_000_000))
def test_degrees_round_trip(x, y):
    assert np.allclose(grids.from_degrees(*grids.to_degrees([x], [y]).T), [[x, y]], atol=0.1)
