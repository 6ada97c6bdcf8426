import asyncio
import shutil
import socket
import subprocess
import sys
from pathlib import Path

import pytest

import trafficeq
from tests.analysis.models import braess
from tests.cli.files import contents
from tests.conftest import ROOT
from tests.running.clusters import (
    count_workers,
    dying_in_case,
    fatal_answer,
    machines,
    process_id,
    wait_until,
)
from trafficeq.running import open_runner

pytest.importorskip("distributed", reason="the extra `cluster` is not installed")

TOWN = "scan riverside.json --top 30 --no-report"
OLD_VERSION = (
    "import trafficeq.base.version\n"
    "trafficeq.__version__ = trafficeq.base.version.__version__ = '0.1'"
)


@pytest.fixture(autouse=True)
def command(run):
    shutil.copytree(ROOT / "networks/riverside", ".", dirs_exist_ok=True)
    return run


@pytest.fixture
def cluster(tmp_path_factory):
    with machines(tmp_path_factory.mktemp("cluster")) as started:
        yield started


def staff(cluster, *preludes):
    workers = [cluster.start_worker(prelude) for prelude in preludes]
    wait_until(lambda: count_workers(cluster.address) == len(workers))
    return workers


def test_two_workers_give_the_local_results_also_when_one_is_killed(command, cluster):
    assert command(f"{TOWN} --out here").status == 0
    doomed, survivor = staff(cluster, dying_in_case(2), "")
    remote = f"--scheduler {cluster.address}"

    study = "compare riverside.json closure.json toll.json bypass.json --no-report"
    assert command(f"{study} --out near").status == 0
    assert command(f"{study} --out far {remote}").status == 0
    assert contents("far")["link_changes.csv"] == contents("near")["link_changes.csv"]

    assert command(f"{TOWN} --out there {remote}").status == 0
    assert contents("there")["scan.csv"] == contents("here")["scan.csv"]
    assert doomed.wait(60) == 9 and survivor.poll() is None
    # The worker's own log: the shared data came once for each command, and went again.
    assert survivor.log.read_text().count("Starting Worker plugin trafficeq") == 2
    wait_until(lambda: survivor.log.read_text().count("Removing Worker plugin trafficeq") == 2)

    schemes = [{"scenario": f"{name}.json"} for name in ("bypass", "toll")]
    programme = {"base": "riverside.json", "schemes": schemes}
    assert command("optimise p.json --no-report --out one", p=programme).status == 0
    assert command(f"optimise p.json --no-report --out other {remote}").status == 0
    assert contents("one")["candidates.csv"] == contents("other")["candidates.csv"]


def test_a_late_worker_joins_in_unless_its_version_differs(cluster):
    (first,) = staff(cluster, "")
    late = stale = None
    with open_runner(cluster.address, None) as runner:
        for _, answer in runner.run(process_id, "shared", range(2000)):
            late, stale = late or cluster.start_worker(), stale or cluster.start_worker(OLD_VERSION)
            assert answer in {("shared", first.pid), ("shared", late.pid)}
            if answer[1] == late.pid and stale.poll() is not None:
                break
        else:
            pytest.fail("the late worker got no case, or the stale one stayed")
    assert "this worker has 0.1" in stale.log.read_text()


def test_a_killed_scan_leaves_nothing_behind_and_a_lost_cluster_loses_nothing(command, cluster):
    (worker,) = staff(cluster, "")
    line = f"scan riverside.json --top 200 --no-report --out o --scheduler {cluster.address}"
    journal = Path("o/.trafficeq-scan.jsonl")

    def under_way():
        size = journal.stat().st_size if journal.exists() else 0
        arguments = [sys.executable, "-m", "trafficeq", *line.split(), "--quiet"]
        scan = subprocess.Popen(
            arguments, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True
        )
        cluster.processes.append(scan)
        wait_until(lambda: journal.exists() and journal.stat().st_size > size)
        return scan

    scan = under_way()
    scan.kill()
    scan.communicate()
    wait_until(lambda: "Removing Worker plugin trafficeq" in worker.log.read_text())

    scan = under_way()
    cluster.scheduler.kill()
    _, err = scan.communicate(timeout=120)
    assert scan.returncode == 3 and "was lost" in err and "Traceback" not in err
    status, _, err = command(f"{TOWN} --out o")
    assert status == 0 and "Resuming" in err


def test_a_scan_whose_last_worker_dies_writes_what_it_has(command, cluster, monkeypatch):
    monkeypatch.setattr("trafficeq.running.cluster.NO_WORKER_SECONDS", 0.1)
    staff(cluster, dying_in_case(4))
    status, _, err = command(f"scan m.json --no-report --scheduler {cluster.address}", m=braess())
    assert status == 3 and "No worker came back" in err and "Not run" in err


def test_an_answer_that_dies_with_its_worker_is_not_waited_for_for_ever(cluster, monkeypatch):
    monkeypatch.setattr("trafficeq.running.cluster.NO_WORKER_SECONDS", 0.1)
    staff(cluster, "")
    with open_runner(cluster.address, None) as runner:
        assert list(runner.run(fatal_answer, None, [0])) == []


def test_a_cluster_that_will_not_do_is_refused_before_any_solving(command, cluster, monkeypatch):
    def refusal():
        status, _, err = command(f"{TOWN} --out o --scheduler {cluster.address}")
        assert status == 2 and "Solving" not in err and not Path("o").exists()
        return err

    monkeypatch.setattr("trafficeq.running.cluster.FIRST_WORKER_SECONDS", 0.2)
    assert "has no workers" in refusal()
    staff(cluster, OLD_VERSION, "import sys\nsys.modules['trafficeq'] = None")
    err = refusal()
    assert "has trafficeq 0.1" in err and "has no trafficeq" in err


@pytest.mark.parametrize(
    ("address", "accepts"),
    [
        ("tcp://127.0.0.1:{}", False),
        ("127.0.0.1:{}", True),
        ("mail://127.0.0.1:{}", False),
        ("", False),
    ],
)
def test_an_unreachable_scheduler_gets_a_clear_error(command, monkeypatch, address, accepts):
    monkeypatch.setattr("trafficeq.running.cluster.CONNECT_SECONDS", 0.3)
    with socket.socket() as unheard:
        unheard.bind(("127.0.0.1", 0))
        if accepts:
            unheard.listen()
        address = address.format(unheard.getsockname()[1])
        status, _, err = command(f"scan m.json --out o --scheduler={address}", m=braess())
    assert status == 2 and "Cannot reach a Dask scheduler" in err and "Traceback" not in err
    assert not Path("o").exists()


def test_a_missing_extra_is_named(command, monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    status, _, err = command("compare riverside.json toll.json --scheduler nowhere")
    assert status == 2 and "extra `cluster`" in err


def test_a_notebook_cell_can_use_a_cluster(cluster):
    async def cell():
        return trafficeq.scan(network, top=2, scheduler=cluster.address)

    staff(cluster, "")
    network = trafficeq.load("riverside.json")
    assert asyncio.run(cell()).equals(trafficeq.scan(network, top=2))
