"""A real Dask scheduler and two workers on loopback, each in a folder of its own."""

import contextlib
import json
import subprocess
import sys

import numpy as np
import pytest
import torch
from distributed import LocalCluster
from helpers import QUICK, SMALL, launch, wait_until

from noma_agents import load_results
from noma_agents.cli import evaluate, train
from noma_agents.training.folder import read_checkpoint
from noma_agents.utils.workers import _connect, workers

pytestmark = [pytest.mark.slow, pytest.mark.usefixtures("unsaved_figures")]

# Without these, Dask serves its health pages on every interface.
LOOPBACK = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]


@pytest.fixture(scope="module")
def cluster(tmp_path_factory):
    with contextlib.ExitStack() as stack:

        def start(*arguments):
            command = [sys.executable, "-m", "dask", *arguments, *LOOPBACK]
            process = subprocess.Popen(
                command, cwd=tmp_path_factory.mktemp("node"), stderr=subprocess.DEVNULL
            )
            stack.enter_context(process)
            stack.callback(process.kill)
            return process

        file = tmp_path_factory.mktemp("cluster") / "scheduler.json"
        scheduler = start("scheduler", "--port", "0", "--scheduler-file", str(file))
        wait_until(lambda: file.exists() and file.read_text().endswith("}"), scheduler)
        address = json.loads(file.read_text())["address"]
        processes = [start("worker", address, "--nthreads", "1", "--no-nanny") for _ in range(2)]
        with _connect(address) as client:
            client.wait_for_workers(2, timeout=120)
        yield address, processes


def test_seeds_train_on_the_cluster_as_they_do_here(cluster, tmp_path):
    command = f"{SMALL} {QUICK} --timesteps 64 --eval-episodes 2 --seeds 0 1"
    train.main(f"{command} --out {tmp_path / 'here'}".split())
    train.main(f"{command} --out {tmp_path / 'there'} --scheduler {cluster[0]}".split())
    for seed in ("seed-0", "seed-1"):
        here, there = (read_checkpoint(tmp_path / place / seed)["best"] for place in ("here", "there"))
        torch.testing.assert_close(here, there, rtol=0, atol=0)


def test_a_sweep_is_the_same_anywhere_even_if_a_worker_dies(cluster, workdir):
    address, processes = cluster
    np.save("gains.npy", np.random.default_rng(0).exponential(1e-10, (30, 12, 10)))
    command = "--agents random lddp --episodes 6 --set channels=gains.npy --sweep n_users=3,4,5,6,7,8,9,10"
    process = launch("evaluate.py", f"{command} --out cluster --scheduler {address}")
    wait_until(lambda: list(workdir.glob("cluster/cells/[0-9]*")), process)
    (workdir / "gains.npy").rename("hidden.npy")  # workers never had the file
    processes[0].kill()
    assert len(list(workdir.glob("cluster/cells/[0-9]*"))) < 16
    message = process.communicate(timeout=200)[1]
    assert process.returncode == 0, message
    (workdir / "hidden.npy").rename("gains.npy")
    evaluate.main(f"{command} --out here".split())
    evaluate.main(f"{command} --out local --jobs 2".split())
    here, *others = (
        [row.columns["score"].tolist() for row in load_results(each).rows]
        for each in ("here", "local", "cluster")
    )
    assert others == [here, here]


def test_a_worker_keeps_to_one_thread(cluster):
    with workers(scheduler=cluster[0]) as pool:
        pool.submit("count", eval, "__import__('noma_gym.kernels').kernels.thread_count()", {})
        assert list(pool.results()) == [("count", 1)]


def test_waiting_without_workers_is_said_in_a_log(workdir):
    options = {"host": "127.0.0.1", "dashboard_address": None, "scheduler_port": 0}
    options["scheduler_kwargs"] = {"dashboard": False, "dashboard_address": "127.0.0.1:0"}
    with LocalCluster(n_workers=0, **options) as empty:
        process = launch("evaluate.py", f"{SMALL} --agents greedy --scheduler {empty.scheduler_address}")
        try:
            assert "No Dask worker is connected" in process.stderr.readline()
            assert process.poll() is None
        finally:
            process.kill()
            process.communicate()


def test_a_bad_address_is_explained(workdir, refused):
    assert "No Dask scheduler" in refused(evaluate.main, "--scheduler nonsense://127.0.0.1")
    assert not list(workdir.iterdir())
