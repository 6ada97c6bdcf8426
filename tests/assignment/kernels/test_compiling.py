import logging
import subprocess
import sys
import threading
from typing import Any, NamedTuple

import numpy as np
import pytest
from numba import TypingError

import trafficeq
from tests.conftest import ROOT, with_the_loader
from trafficeq.assignment.kernels import (
    code_cache,
    compiling,
    machine_code,
    plain_numba,
    translating,
)
from trafficeq.assignment.kernels.compiling import kernel, uncompiled
from trafficeq.assignment.kernels.lanes import LANES, any_below, read, relaxed, write


@pytest.fixture
def own_cache(tmp_path, monkeypatch):
    monkeypatch.setattr(code_cache, "folders", lambda: code_cache.Folders((), tmp_path))
    monkeypatch.setattr(compiling, "_loader_faults", [])


@pytest.fixture(params=["loader", "numba"])
def either_way(request, own_cache, monkeypatch):
    monkeypatch.setenv(compiling.CHOICE, request.param)


class Weighted(NamedTuple):
    values: Any
    weight: Any


def weighted_sum(first, given, is_negated) -> tuple[float, int]:
    total = first
    for row in range(given.values.shape[0]):
        for column in range(given.values.shape[1]):
            total += given.weight * given.values[row, column] * (1 + row)
    return -total if is_negated else total, given.values.size


def test_a_kernel_gets_its_arguments_as_python_does(either_way):
    table, compiled = np.arange(24.0).reshape(4, 6), kernel(weighted_sum)
    tables = [table, table.T, table[::-2, 1::2], table.astype(np.uint32), table[:0]]
    calls = [(0.5, Weighted(each, -1.25), False) for each in tables]
    calls += [(np.float32(2), Weighted(table, -(2**40)), np.True_)]
    calls += [(1.0, Weighted(table, each), True) for each in (np.int32(-3), np.uint32(2**32 - 1))]
    for arguments in calls:
        assert compiled(*arguments) == pytest.approx(uncompiled(compiled)(*arguments), rel=1e-6)


@with_the_loader
def test_cached_code_runs_without_the_compiler(own_cache, monkeypatch):
    arguments = 0.0, Weighted(np.ones((1, 3)), 2.0), False
    assert kernel(weighted_sum)(*arguments) == (6, 3)
    monkeypatch.delattr(translating, "translate")
    assert kernel(weighted_sum)(*arguments) == (6, 3) and not compiling.why_plain_numba()


def checked_root(value) -> float:
    if value < 0:
        raise ValueError("below zero")
    return value**0.5


def test_an_exception_in_a_kernel_reaches_the_caller(either_way):
    for compiled in (kernel(checked_root), kernel(checked_root)):  # the second is from the cache
        assert compiled(9.0) == 3
        with pytest.raises(ValueError, match="below zero"):
            compiled(-9.0)


def test_a_kernel_that_cannot_be_compiled_says_so(either_way):
    with pytest.raises(TypingError):
        kernel(lambda value: value.no_such_field)(1.0)


def clear(values, count):
    compiling.fill(values, count, 0.0)


@with_the_loader
def test_the_calls_that_llvm_adds_are_among_the_symbols(own_cache, tmp_path):
    kernel(clear)(np.ones(100), 100)
    (file,) = tmp_path.glob("*.code")
    assert machine_code.undefined_symbols(code_cache.read(file.name)) == ["memset"]


def test_macos_gets_plain_numba_unless_it_asks_for_the_loader(monkeypatch):
    monkeypatch.setattr(sys, "platform", "darwin")
    monkeypatch.delenv(compiling.CHOICE, raising=False)
    assert "macOS" in compiling.why_plain_numba()
    monkeypatch.setenv(compiling.CHOICE, "fast")
    with pytest.raises(trafficeq.InputError, match="TRAFFICEQ_KERNELS is 'fast'"):
        compiling.why_plain_numba()


def test_plain_numba_reads_a_read_only_cache_and_survives_a_damaged_one(tmp_path, monkeypatch):
    def compiled(*read_only, writable):
        writable.mkdir(exist_ok=True)
        monkeypatch.setattr(code_cache, "folders", lambda: code_cache.Folders(read_only, writable))
        plain_numba._copy_read_only_files.cache_clear()
        with plain_numba.configured():
            return plain_numba.compiled(checked_root, (4.0,))

    assert not compiled(writable=tmp_path / "shared").stats.cache_hits
    assert compiled(tmp_path / "shared", writable=tmp_path / "own").stats.cache_hits
    for file in tmp_path.glob("own/*/*.nbc"):
        file.write_bytes(b"damaged")
    assert compiled(writable=tmp_path / "own")(4.0) == 2


def test_the_vector_instruction_against_numpy(either_way):
    def relax_one(label, extra) -> bool:
        known = read(label, 0)
        best = relaxed(known, read(label, LANES), extra)
        write(label, 0, best)
        return any_below(best, known)

    compiled, rng = kernel(relax_one), np.random.default_rng(0)
    for extra in (0.0, 0.5, 2.0, np.inf):
        label = np.where(rng.random((2, LANES)) < 0.1, np.inf, rng.random((2, LANES)))
        expected = label.copy()
        assert compiled(label, extra) is relax_one(expected, extra)
        assert np.array_equal(label, expected)


def test_compilation_is_announced_once(caplog, monkeypatch):
    monkeypatch.setattr(compiling, "_announced", threading.Event())
    monkeypatch.setattr(code_cache, "folders", lambda: code_cache.Folders((), None))

    @kernel
    def double(x) -> float:
        return 2 * x

    with caplog.at_level(logging.INFO, "trafficeq"):
        assert [double(x) for x in (1, 1.5)] == [2, 3]

    assert caplog.text.count("Compiling") == 1


@with_the_loader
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
