"""Run cells in other processes, or on a Dask cluster. They give the same hypotheses there as here."""

import os
import pickle
import threading
import time
import warnings
from collections.abc import Iterator, Sequence
from contextlib import suppress
from typing import TYPE_CHECKING, TypeAlias

import cloudpickle

from robustlab.caching.keys import CODE_DIGEST, has_user_code
from robustlab.caching.packing import CannotPickle, packed
from robustlab.core.errors import ParameterError, RobustlabError, RobustlabWarning, how_to_install
from robustlab.core.threads import single_threaded
from robustlab.experiments.datasets import Dataset
from robustlab.recognition.batches import Hypotheses

if TYPE_CHECKING:
    from robustlab.experiments.cells import Cell

# A new process needs seconds to load the corpus, and a cell already spreads over threads.
_CELLS_WORTH_PROCESSES = 48
_LARGEST_BATCH = 8
_PATIENCE_SECONDS = 20

Work: TypeAlias = tuple[Dataset, "Cell"]
Outcomes: TypeAlias = Iterator[tuple[int, Hypotheses]]


def run_elsewhere(work: Sequence[Work], *, jobs: int | None, scheduler: str | None) -> Outcomes:
    """The index and the hypotheses of each cell that can be sent away and is worth it, as it finishes."""
    if jobs is not None and jobs < 1 and jobs != -1:
        raise ParameterError(f"jobs must be 1 or more, or -1 for all cores, not {jobs}.")
    if scheduler:
        if payloads := _serialised(work):
            yield from _on_cluster(work, payloads, scheduler)
    elif chosen := _worth_processes(work, jobs):
        yield from _in_processes(work, chosen, jobs or -1)


def _worth_processes(work: Sequence[Work], jobs: int | None) -> list[int]:
    """The indices of the cells to run in other processes."""
    # Another process would run a user's code as it stands on disk, or once stood, and not as it is here.
    built_in = [index for index, (_, cell) in enumerate(work) if not has_user_code(cell)]
    fewest = _CELLS_WORTH_PROCESSES if jobs is None else 2
    if jobs == 1 or len(built_in) < fewest:
        return []
    return built_in


def _run(index: int, cell: "Cell", dataset: Dataset, client_digest: str) -> tuple[int, Hypotheses]:
    if client_digest != CODE_DIGEST:
        raise RobustlabError(
            "A worker runs another version of robustlab. Install the same one everywhere, and restart."
        )
    with single_threaded():
        return index, cell.run(dataset)


def _in_processes(work: Sequence[Work], chosen: list[int], jobs: int) -> Outcomes:
    import joblib  # Slow to load, and a small sweep never needs it.

    processes = min(joblib.effective_n_jobs(jobs), len(chosen))
    # Neighbouring cells share a model or a noise, which two processes would each work out for themselves.
    batch_size = min(max(len(chosen) // (8 * processes), 1), _LARGEST_BATCH)
    with joblib.parallel_config("loky", initializer=_exit_with_parent, initargs=(os.getpid(),)):
        parallel = joblib.Parallel(
            processes, return_as="generator_unordered", max_nbytes=None, batch_size=batch_size
        )
    # joblib pickles on a thread of its own, while the first results fill the originals' cached properties.
    copies = pickle.loads(cloudpickle.dumps({index: work[index] for index in chosen}))
    outcomes = parallel(
        joblib.delayed(_run)(index, cell, dataset, CODE_DIGEST) for index, (dataset, cell) in copies.items()
    )
    try:
        for outcome in outcomes:  # noqa: UP028 (`yield from` would close it before its warning is silenced)
            yield outcome
    finally:
        with warnings.catch_warnings(action="ignore"):  # That a panel's Stop has left work undone.
            outcomes.close()


def _exit_with_parent(parent_id: int) -> None:
    """A process that is killed cannot tell its workers to stop, so they watch it."""
    import psutil

    def watch() -> None:
        with suppress(psutil.NoSuchProcess):
            parent = psutil.Process(parent_id)
            while parent.is_running() and parent.status() != psutil.STATUS_ZOMBIE:
                time.sleep(0.5)
        os._exit(1)

    threading.Thread(target=watch, daemon=True).start()


def _serialised(work: Sequence[Work]) -> dict[int, bytes]:
    """The cells that can be sent to another machine."""
    payloads, reasons = {}, {}
    for index, (_, cell) in enumerate(work):
        try:
            payloads[index] = packed(cell) if has_user_code(cell) else pickle.dumps(cell)
        except CannotPickle as reason:
            reasons[cell.method.name] = str(reason)
    for name, cause in reasons.items():
        warnings.warn(f"{name} runs here, not on the cluster: {cause}.", RobustlabWarning, stacklevel=1)
    return payloads


def _run_serialised(
    index: int, payload: bytes, dataset: Dataset, client_digest: str
) -> tuple[int, Hypotheses]:
    try:
        return _run(index, pickle.loads(payload), dataset, client_digest)
    except ImportError as error:
        raise RobustlabError(
            f"A worker cannot import {error.name!r}, which your method needs. Install it on every worker, "
            "or sweep without a scheduler."
        ) from None


def _on_cluster(work: Sequence[Work], payloads: dict[int, bytes], address: str) -> Outcomes:
    try:
        import distributed
    except ImportError:
        raise RobustlabError(f"A scheduler needs Dask. Run {how_to_install('cluster')}.") from None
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
                client.submit(
                    _run_serialised, index, payload, shared[work[index][0]], CODE_DIGEST, pure=False
                )
                for index, payload in payloads.items()
            ]
        try:
            for future in distributed.as_completed(futures, loop=client.loop):
                yield future.result()
        except (distributed.KilledWorker, distributed.CancelledError, OSError) as error:
            raise RobustlabError(f"The cluster failed ({error}). Run again to resume.") from None
