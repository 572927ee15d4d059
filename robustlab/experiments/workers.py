"""Run cells here, on the local cores, or on a Dask cluster. All three give the same words."""

import os
import pickle
import threading
import time
import warnings
from collections.abc import Iterator, Sequence
from contextlib import suppress
from typing import TypeAlias

import cloudpickle

from robustlab.caching.keys import CODE_DIGEST, has_user_code
from robustlab.caching.packing import CannotTravel, packed
from robustlab.core.errors import ParameterError, RobustlabError, RobustlabWarning
from robustlab.core.threads import single_threaded
from robustlab.experiments.evaluation import Cell, Dataset
from robustlab.recognition.fitting import Hypotheses

# A new process needs seconds to load the corpus, and a cell already spreads over threads.
_CELLS_WORTH_PROCESSES = 48
_LONGEST_RUN = 8
_PATIENCE_SECONDS = 20

Work: TypeAlias = tuple[Dataset, Cell]
Outcomes: TypeAlias = Iterator[tuple[int, Hypotheses]]


def run_cells(work: Sequence[Work], *, jobs: int | None, scheduler: str | None) -> Outcomes:
    """Each cell's index and outcome, as they finish."""
    if jobs is not None and jobs < 1 and jobs != -1:
        raise ParameterError(f"jobs must be 1 or more, or -1 for all cores, not {jobs}.")
    if scheduler:
        sent = _parcels(work)
        yield from _on_cluster(work, sent, scheduler) if sent else ()
        elsewhere = list(sent)
    else:
        # Another process would run a user's code as it stands on disk, or once stood, and not as it is here.
        ours = [index for index, (_, cell) in enumerate(work) if not has_user_code(cell)]
        worth_it = len(ours) > 1 and (jobs != 1 if jobs else len(ours) >= _CELLS_WORTH_PROCESSES)
        elsewhere = ours if worth_it else []
        yield from _in_processes(work, elsewhere, jobs or -1) if elsewhere else ()
    for index in sorted(set(range(len(work))) - set(elsewhere)):
        dataset, cell = work[index]
        yield _run(index, cell, dataset, CODE_DIGEST) if jobs == 1 else (index, cell.run(dataset))


def _run(index: int, cell: Cell, dataset: Dataset, client_code: str) -> tuple[int, Hypotheses]:
    if client_code != CODE_DIGEST:
        raise RobustlabError(
            "A worker runs another version of robustlab. Install the same one everywhere, and restart."
        )
    with single_threaded():
        return index, cell.run(dataset)


def _in_processes(work: Sequence[Work], chosen: list[int], jobs: int) -> Outcomes:
    import joblib  # Slow to load, and a small sweep never needs it.

    processes = min(joblib.effective_n_jobs(jobs), len(chosen))
    # Neighbouring cells share a model or a noise, which two processes would each work out for themselves.
    run = min(max(len(chosen) // (8 * processes), 1), _LONGEST_RUN)
    with joblib.parallel_config("loky", initializer=_end_with, initargs=(os.getpid(),)):
        parallel = joblib.Parallel(
            processes, return_as="generator_unordered", max_nbytes=None, batch_size=run
        )
    return parallel(
        joblib.delayed(_run)(index, work[index][1], work[index][0], CODE_DIGEST) for index in chosen
    )


def _end_with(parent_id: int) -> None:
    """A process that is killed cannot tell its workers to stop, so they watch it."""
    import psutil

    def watch() -> None:
        with suppress(psutil.NoSuchProcess):
            parent = psutil.Process(parent_id)
            while parent.is_running() and parent.status() != psutil.STATUS_ZOMBIE:
                time.sleep(0.5)
        os._exit(1)

    threading.Thread(target=watch, daemon=True).start()


def _parcels(work: Sequence[Work]) -> dict[int, bytes]:
    """The cells that can be sent to another machine."""
    parcels, kept = {}, {}
    for index, (_, cell) in enumerate(work):
        try:
            parcels[index] = packed(cell) if has_user_code(cell) else pickle.dumps(cell)
        except CannotTravel as reason:
            kept[cell.method.name] = str(reason)
    for name, cause in kept.items():
        warnings.warn(f"{name} runs here, not on the cluster: {cause}.", RobustlabWarning, stacklevel=1)
    return parcels


def _run_parcel(index: int, parcel: bytes, dataset: Dataset, client_code: str) -> tuple[int, Hypotheses]:
    try:
        return _run(index, pickle.loads(parcel), dataset, client_code)
    except ImportError as error:
        raise RobustlabError(
            f"A worker cannot import {error.name!r}, which your method needs. Install it on every worker, "
            "or sweep without a scheduler."
        ) from None


def _on_cluster(work: Sequence[Work], parcels: dict[int, bytes], address: str) -> Outcomes:
    try:
        import distributed
    except ImportError:
        raise RobustlabError('A scheduler needs Dask: install robustlab with its "cluster" extra.') from None
    try:
        client = distributed.Client(address, timeout=_PATIENCE_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise RobustlabError(
            f"No Dask scheduler answers at {address} ({error}). Check the address."
        ) from None
    with client:
        try:
            client.wait_for_workers(1, timeout=3 * _PATIENCE_SECONDS)
        except TimeoutError:
            raise RobustlabError(f"The scheduler at {address} has no workers. Start `dask worker`.") from None
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Sending large graph")
            # As a task, not scattered: the scheduler then keeps the audio, and outlives any worker.
            shared = {
                dataset: client.submit(cloudpickle.loads, cloudpickle.dumps(dataset.portable()), pure=False)
                for dataset in {dataset for dataset, _ in work}
            }
            futures = [
                client.submit(_run_parcel, index, parcel, shared[work[index][0]], CODE_DIGEST, pure=False)
                for index, parcel in parcels.items()
            ]
        try:
            for future in distributed.as_completed(futures, loop=client.loop):
                yield future.result()
        except (distributed.KilledWorker, distributed.CancelledError, OSError) as error:
            raise RobustlabError(f"The cluster failed ({error}). Run again to resume.") from None
