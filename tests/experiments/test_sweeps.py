import importlib
import os
import re
import subprocess
import sys
import threading
import time
from contextlib import contextmanager, suppress

import distributed
import numpy as np
import pandas as pd
import psutil
import pytest
from jupyter_lab import free_port
from support import copy_voices

import robustlab as rl
from robustlab.audio.conditions import Condition
from robustlab.caching import packing
from robustlab.experiments.cells import Cell, Experiment
from robustlab.experiments.datasets import Dataset
from robustlab.experiments.evaluation import evaluate_cells

GRID = {"snr": ["clean", 0], "a0": [0.6, 0.9], "progress": False}


FLOORS = """
import numpy as np
import robustlab as rl

class Floored(rl.Mfcc):
    def compress(self, bands):
        return np.log(np.maximum(bands.values, FLOOR))
"""


@contextmanager
def cluster(folder, *names):
    """A scheduler on loopback and a worker for each name, each with a cache of its own in `folder`."""
    port = free_port()
    address = f"tcp://127.0.0.1:{port}"

    def dask(name, *arguments):
        common = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
        environment = os.environ | {"ROBUSTLAB_CACHE": str(folder / name)}
        command = [sys.executable, "-m", "dask", *arguments, *common]
        return subprocess.Popen(command, env=environment, cwd=folder, stderr=subprocess.DEVNULL)

    scheduler = dask("scheduler", "scheduler", "--port", str(port))
    workers = [dask(name, "worker", address, "--nthreads", "1", "--no-nanny") for name in names]
    try:
        with distributed.Client(address, timeout=60) as client:
            client.wait_for_workers(len(names), timeout=60)
        yield address, workers
    finally:
        for process in (scheduler, *workers):
            process.kill()
            process.wait()


def afresh(monkeypatch, folder):
    monkeypatch.setenv("ROBUSTLAB_CACHE", str(folder))


def test_a_parameter_goes_to_the_methods_that_have_it(tiny):
    table = rl.sweep(["vts", "mc-snsc"], corpus=tiny, **GRID)
    assert table["method"].tolist() == ["vts"] * 2 + ["mc-snsc"] * 4
    np.testing.assert_array_equal(table["a0"], [np.nan, np.nan, 0.6, 0.6, 0.9, 0.9])
    assert table["accuracy"][3] == round(rl.evaluate("mc-snsc", corpus=tiny, snr=0, a0=0.6).accuracy, 2)
    with pytest.raises(rl.RobustlabError, match="Unknown parameter 'a0'"):
        rl.sweep("vts", corpus=tiny, **GRID)


def test_processes_give_the_serial_results_even_for_a_users_class(voices, tmp_path, monkeypatch):
    class Flooded(rl.Mfcc):
        flood: float = rl.parameter(0.1, "A floor", low=0, high=1)

        def compress(self, bands):
            return np.log(bands.values + self.flood)

    tables = []
    for jobs in (1, 2):
        afresh(monkeypatch, tmp_path / str(jobs))
        tables.append(
            rl.sweep(
                ["mc-snsc", rl.Method(name="flooded", front_end=Flooded())],
                corpus=voices,
                jobs=jobs,
                flood=0.2,
                **GRID,
            )
        )
    pd.testing.assert_frame_equal(*tables)


def test_a_dataset_that_is_in_use_is_pickled_on_no_other_thread(tiny, empty_cache, monkeypatch):
    """Its cached properties fill as the results come in, which would now and then break the pickler."""
    here, threads = threading.current_thread(), {}

    def state(dataset):
        threads.setdefault(dataset, set()).add(threading.current_thread())
        return vars(dataset)

    monkeypatch.setattr(Dataset, "__getstate__", state, raising=False)
    dataset = Dataset(tiny)
    cells = [Cell(rl.get_method("mfcc"), Condition(snr=snr)) for snr in (10, 20)]
    evaluate_cells([(dataset, cell) for cell in cells], jobs=2, progress=False)
    assert threads[dataset] == {here}


def test_an_interrupted_sweep_resumes(tiny, empty_cache, monkeypatch):
    run, ran = Cell.run, []

    def counted(cell, dataset):
        ran.append(cell)
        if len(ran) == 3:
            raise KeyboardInterrupt
        return run(cell, dataset)

    monkeypatch.setattr(Cell, "run", counted)
    with pytest.raises(KeyboardInterrupt):
        rl.sweep("mc-snsc", corpus=tiny, **GRID)
    assert len(rl.sweep("mc-snsc", corpus=tiny, **GRID)) == 4
    assert len(ran) == 3 + 2


def test_a_cluster_without_our_disk_survives_a_killed_worker(tmp_path, monkeypatch):
    folder = copy_voices(
        tmp_path / "corpus", lambda word, voice, take: f"{word}/{voice}{take}.wav", takes="0123"
    )
    grid = {
        "corpus": folder,
        "noise": [folder / "1/male-us-10.wav", "babble"],
        "snr": [10, 5, 0, -5],
        "a0": [0.6, 0.8, 1],
    }
    afresh(monkeypatch, tmp_path / "serial")
    serial = rl.sweep("mc-snsc", jobs=1, **grid)

    submit = distributed.Client.submit
    store = Experiment.store
    finished = []

    def submit_and_hide_the_files(client, *arguments, **options):
        if folder.exists():
            folder.rename(tmp_path / "out of reach")
        return submit(client, *arguments, **options)

    def cache_and_kill(*arguments):
        store(*arguments)
        finished.append(arguments)
        if len(finished) == 4:
            doomed.kill()

    with cluster(tmp_path, "doomed", "survivor") as (address, (doomed, _)):
        monkeypatch.setattr(distributed.Client, "submit", submit_and_hide_the_files)
        monkeypatch.setattr(Experiment, "store", cache_and_kill)
        afresh(monkeypatch, tmp_path / "client")
        pd.testing.assert_frame_equal(rl.sweep("mc-snsc", scheduler=address, **grid), serial)
        assert len(finished) == 24 and doomed.poll() is not None
    assert (tmp_path / "survivor/models").exists() and not (tmp_path / "client/models").exists()


def test_a_cluster_gets_a_users_module_and_names_a_library_that_it_lacks(tiny, tmp_path, monkeypatch):
    (tmp_path / "code").mkdir()
    (tmp_path / "code/floors.py").write_text(FLOORS)
    monkeypatch.syspath_prepend(tmp_path / "code")
    floors = importlib.import_module("floors")
    method = rl.Method(name="floored", front_end=floors.Floored())
    with cluster(tmp_path, "worker") as (address, _):
        for floors.FLOOR, expected in ((1e9, 33.33), (1e-3, 100)):
            assert rl.sweep(method, corpus=tiny, scheduler=address)["accuracy"].tolist() == [expected]
        assert (tmp_path / "worker/models").exists()
        monkeypatch.setattr("robustlab.caching.packing._LIBRARIES", [*packing._LIBRARIES, tmp_path])
        with pytest.raises(rl.RobustlabError, match="A worker cannot import 'floors'"):
            rl.sweep(method, corpus=tiny, scheduler=address)


def test_workers_end_when_their_sweep_is_killed(empty_cache):
    arguments = ["evaluate", "--method", "robust", "--jobs", "2", "--snr", *map(str, range(100))]
    sweep = psutil.Popen([sys.executable, "-m", "robustlab", *arguments], stderr=subprocess.DEVNULL)
    while not list(empty_cache.glob("models/*")):
        assert sweep.poll() is None
        time.sleep(0.1)
    workers = sweep.children(recursive=True)
    sweep.kill()

    def alive(process):
        with suppress(psutil.NoSuchProcess):
            return process.status() != psutil.STATUS_ZOMBIE

    deadline = time.monotonic() + 60  # Left to themselves they stay for five minutes or for ever.
    while (left := list(filter(alive, workers))) and time.monotonic() < deadline:
        time.sleep(0.1)
    for process in left:
        process.kill()
    sweep.wait()
    assert len(workers) >= 2 and not left


@pytest.mark.parametrize("measure", [rl.evaluate, rl.sweep])
def test_one_slow_cell_shows_how_far_it_is(measure, voices, monkeypatch, capsys):
    class Slow(rl.Step):
        def apply(self, scene, learnt):
            time.sleep(0.05)
            return scene

    monkeypatch.setattr("robustlab.core.terminal._TICK_SECONDS", 0.005)
    monkeypatch.setattr("robustlab.experiments.evaluation.PATIENCE_SECONDS", 0.001)
    measure(rl.Method(name="slow", steps=[Slow()]), corpus=voices)
    assert len(set(re.findall(r"slow: (\d+) of 200 tested", capsys.readouterr().err))) >= 3
    measure(rl.Method(name="slow", steps=[Slow()]), corpus=voices, progress=False)
    assert capsys.readouterr().err == ""


def test_a_pivot_on_the_label_keeps_clean_speech_and_the_order(tiny):
    table = rl.sweep(["mfcc", "vts"], corpus=tiny, snr=[5, "clean", -5, 10], progress=False)
    pivot = table.pivot_table("accuracy", "method", "snr_label", observed=True)
    assert list(pivot.columns) == ["clean", "10 dB", "5 dB", "-5 dB"] and pivot.loc["mfcc", "clean"] > 90


def test_an_absent_scheduler_is_named(tiny, empty_cache, monkeypatch):
    monkeypatch.setattr("robustlab.experiments.workers._PATIENCE_SECONDS", 0.5)
    with pytest.raises(rl.RobustlabError, match="No Dask scheduler answers"):
        rl.sweep("mfcc", corpus=tiny, scheduler=f"tcp://127.0.0.1:{free_port()}")
