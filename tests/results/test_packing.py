"""Packing gives back the very same bits."""

import json

import numpy as np
import pytest

from tests.assignment.mixed_models import city_grid
from trafficeq.assignment.settings import Settings
from trafficeq.assignment.solve import solve
from trafficeq.base.errors import InputError
from trafficeq.formats.load import from_document
from trafficeq.results import npz_packing
from trafficeq.results.npz_layout import write_state
from trafficeq.results.npz_read import read_state


@pytest.fixture
def packing_all(monkeypatch):
    monkeypatch.setattr(npz_packing, "LONG", 1)


@pytest.fixture(scope="module")
def solution():
    return solve(from_document(city_grid(0, side=6, zones=11, elastic=True)), Settings())


@pytest.mark.parametrize("seed", range(20))
def test_any_values_come_back_to_the_bit(packing_all, seed):
    rng = np.random.default_rng(seed)
    kinds = {
        "floats": np.array([np.nan, -0.0, 0.0, np.inf, -1.5, 1e-310, 1.5]),
        "wide": np.array([np.iinfo(np.int64).min, -1, 0, np.iinfo(np.int64).max]),
        "links": np.array([-1, 0, 254, 255, 40_000, 65_534, 65_535], np.int32),
        "small": np.array([-128, 0, 127], np.int8),
        "flags": np.array([False, True]),
    }
    arrays = {
        name: rng.choice(rng.choice(values, 3), 30).repeat(rng.integers(1, 2 + seed % 4, 30))
        for name, values in kinds.items()
    }

    back = npz_packing.unpack(*npz_packing.pack(arrays))

    assert {name: (each.dtype, each.tobytes()) for name, each in back.items()} == {
        name: (each.dtype, each.tobytes()) for name, each in arrays.items()
    }


def test_a_packed_state_file_holds_the_same_solution(tmp_path, solution, packing_all):
    write_state(solution, tmp_path / "packed.npz")

    back = read_state(tmp_path / "packed.npz")

    for name in ("parent", "link", "last", "pair", "flow"):
        np.testing.assert_array_equal(getattr(back.routes, name), getattr(solution.routes, name))
    np.testing.assert_array_equal(back.trips, solution.trips)
    np.testing.assert_array_equal(back.network.demand.trips, solution.network.demand.trips)
    assert back.network.version == 1
    with np.load(tmp_path / "packed.npz") as stored:
        assert json.loads(stored["header"].tobytes())["version"] == 2
        assert stored["routes.parent"].nbytes < solution.routes.parent.nbytes / 3


@pytest.mark.parametrize(
    ("name", "spoil"),
    [
        ("routes.parent.runs", lambda bits: bits[:-1]),
        ("routes.parent.runs", lambda bits: ~bits),
        ("routes.parent", lambda values: values.astype(np.uint32) + 100_000),
        ("routes.link", lambda values: values.astype(np.uint32) + 100_000),
        ("trips", lambda values: values.astype(float)),
    ],
)
def test_parts_that_do_not_fit_are_refused(tmp_path, solution, packing_all, name, spoil):
    write_state(solution, path := tmp_path / "packed.npz")
    with np.load(path) as stored:
        arrays = dict(stored)
    np.savez(path, **arrays | {name: spoil(arrays[name])})

    with pytest.raises(InputError, match="is damaged"):
        read_state(path)
