import logging
import subprocess
import sys
from typing import Any, NamedTuple

import llvmlite.binding as llvm
import numpy as np
import pytest

import trafficeq
from tests.conftest import ROOT
from trafficeq.assignment.kernels import code_cache, compiling, translating
from trafficeq.assignment.kernels.compiling import kernel, plain
from trafficeq.assignment.kernels.lanes import LANES, relax


@pytest.fixture
def own_cache(tmp_path, monkeypatch):
    monkeypatch.setattr(code_cache, "folder", lambda: tmp_path)


class Weighted(NamedTuple):
    values: Any
    weight: Any


def weighted_sum(first, given, is_negated) -> tuple[float, int]:
    total = first
    for row in range(given.values.shape[0]):
        for column in range(given.values.shape[1]):
            total += given.weight * given.values[row, column] * (1 + row)
    return -total if is_negated else total, given.values.size


def test_a_kernel_gets_its_arguments_as_python_does(own_cache):
    table, compiled = np.arange(24.0).reshape(4, 6), kernel(weighted_sum)
    tables = [table, table.T, table[::-2, 1::2], table.astype(np.uint32), table[:0]]
    calls = [(0.5, Weighted(each, -1.25), False) for each in tables]
    calls += [(np.float32(2), Weighted(table, -(2**40)), np.True_)]
    calls += [(1.0, Weighted(table, each), True) for each in (np.int32(-3), np.uint32(2**32 - 1))]
    for arguments in calls:
        assert compiled(*arguments) == pytest.approx(plain(compiled)(*arguments), rel=1e-6)


def test_cached_code_runs_without_the_compiler(own_cache, monkeypatch):
    arguments = 0.0, Weighted(np.ones((1, 3)), 2.0), False
    assert kernel(weighted_sum)(*arguments) == (6, 3)
    monkeypatch.delattr(translating, "translate")
    assert kernel(weighted_sum)(*arguments) == (6, 3)


def test_numba_is_started_for_code_that_needs_its_help(own_cache, monkeypatch):
    started = []
    monkeypatch.setattr(llvm, "address_of_symbol", lambda name: None)
    monkeypatch.setattr(translating, "start_numba", lambda: started.append(True))
    assert kernel(weighted_sum)(1.0, Weighted(np.ones((1, 1)), 1.0), True) == (-2, 1)
    assert started


def test_the_vector_instruction_against_numpy(own_cache):
    def relax_one(label, extra) -> bool:
        return relax(label, 0, label, 1, extra)

    compiled, rng = kernel(relax_one), np.random.default_rng(0)
    for extra in (0.0, 0.5, 2.0, np.inf):
        label = np.where(rng.random((2, LANES)) < 0.1, np.inf, rng.random((2, LANES)))
        expected = label.copy()
        assert compiled(label, extra) is relax_one(expected, extra)
        assert np.array_equal(label, expected)


def test_compilation_is_announced_once(caplog, monkeypatch):
    monkeypatch.setattr(compiling, "_waits", [])
    monkeypatch.setattr(code_cache, "folder", lambda: None)

    @kernel
    def double(x) -> float:
        return 2 * x

    with caplog.at_level(logging.INFO, "trafficeq"):
        assert [double(x) for x in (1, 1.5)] == [2, 3]

    assert caplog.text.count("Compiling") == 1


def test_one_run_compiles_all_that_any_later_model_needs():
    trafficeq.solve(trafficeq.load(ROOT / "networks" / "riverside" / "riverside.json"))
    program = """
import logging, sys, trafficeq
logging.basicConfig(level=logging.INFO)
paper, town = map(trafficeq.load, sys.argv[1:])
trafficeq.solve(paper, method="block-rfb", elastic=True, relaxation=1)
trafficeq.solve(town, system_optimum=True, gap=1e-3, warm_start=trafficeq.solve(town))
assert "numba" not in sys.modules  # which a kernel that could raise an error would need
"""
    models = [ROOT / "networks" / name for name in ("jia-cai.json", "riverside/riverside.json")]

    later = subprocess.run([sys.executable, "-c", program, *models], capture_output=True, text=True)

    assert (later.returncode, later.stderr) == (0, "")
