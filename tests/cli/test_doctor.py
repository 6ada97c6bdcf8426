import numba

import trafficeq
from trafficeq.assignment.kernels import code_cache
from trafficeq.workflows import doctor


def test_it_names_the_versions_the_cache_and_the_way_that_kernels_run(run):
    status, out, _ = run("doctor")
    rows = [line.split() for line in out.splitlines()]
    assert status == 0 and "1,166.67 and 1,333.33, which is right" in out
    assert ["trafficeq", trafficeq.__version__] in rows and ["numba", numba.__version__] in rows
    assert str(code_cache.folders().writable) in out and "Kernels" in out


def test_wrong_flows_fail(run, monkeypatch):
    monkeypatch.setattr(doctor, "EQUILIBRIUM", (1166, 1334))
    status, out, err = run("doctor")
    assert status == 1 and "works" not in out and "TRAFFICEQ_KERNELS" in err
