import os
import subprocess
import sys

import distributed
import numpy as np
import pandas as pd
import pytest
from jupyter_lab import free_port
from support import copy_voices

import robustlab as rl
from robustlab.experiments import sweeps
from robustlab.experiments.evaluation import Cell

GRID = {"snr": ["clean", 0], "a0": [0.6, 0.9], "progress": False}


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
                ["mc-snsc", rl.Method(name="own", front_end=Flooded())],
                corpus=voices,
                jobs=jobs,
                flood=0.2,
                **GRID,
            )
        )
    pd.testing.assert_frame_equal(*tables)


def test_an_interrupted_sweep_resumes(tiny, empty_cache, monkeypatch):
    run, ran = Cell.run, []

    def counted(cell, material):
        ran.append(cell)
        if len(ran) == 3:
            raise KeyboardInterrupt
        return run(cell, material)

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

    port = free_port()
    address = f"tcp://127.0.0.1:{port}"

    def dask(name, *arguments):
        common = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
        environment = os.environ | {"ROBUSTLAB_CACHE": str(tmp_path / name)}
        return subprocess.Popen(
            [sys.executable, "-m", "dask", *arguments, *common],
            env=environment,
            cwd=tmp_path,
            stderr=subprocess.DEVNULL,
        )

    processes = [dask("scheduler", "scheduler", "--port", str(port))]
    processes += [
        dask(name, "worker", address, "--nthreads", "1", "--no-nanny") for name in ("doomed", "survivor")
    ]
    submit, remember, finished = distributed.Client.submit, sweeps.remember, []

    def submit_and_hide_the_files(client, *arguments, **options):
        if folder.exists():
            folder.rename(tmp_path / "out of reach")
        return submit(client, *arguments, **options)

    def remember_and_kill(*arguments):
        remember(*arguments)
        finished.append(arguments)
        if len(finished) == 4:
            processes[1].kill()

    try:
        with distributed.Client(address, timeout=60) as client:
            client.wait_for_workers(2, timeout=60)
        monkeypatch.setattr(distributed.Client, "submit", submit_and_hide_the_files)
        monkeypatch.setattr(sweeps, "remember", remember_and_kill)
        afresh(monkeypatch, tmp_path / "client")
        pd.testing.assert_frame_equal(rl.sweep("mc-snsc", scheduler=address, **grid), serial)
        assert len(finished) == 24 and processes[1].poll() is not None
        assert (tmp_path / "survivor/models").exists() and not (tmp_path / "client/models").exists()
    finally:
        for process in processes:
            process.kill()
            process.wait()


def test_an_absent_scheduler_is_named(tiny, empty_cache, monkeypatch):
    monkeypatch.setattr("robustlab.experiments.workers._PATIENCE_SECONDS", 0.5)
    with pytest.raises(rl.RobustlabError, match="No Dask scheduler answers"):
        rl.sweep("mfcc", corpus=tiny, scheduler=f"tcp://127.0.0.1:{free_port()}")
