"""Run cells here, on the local cores, or on a Dask cluster. All three give the same words."""

import warnings
from collections.abc import Iterator, Sequence
from typing import TypeAlias

import cloudpickle
import joblib

from robustlab.core.cache import code_digest
from robustlab.core.errors import ParameterError, RobustlabError
from robustlab.core.threads import single_threaded
from robustlab.experiments.evaluation import Cell, Heard, Material

# A new process needs seconds to load the corpus, and a cell already spreads over threads.
_CELLS_WORTH_PROCESSES = 48
_LONGEST_RUN = 8
_PATIENCE_SECONDS = 20

Work: TypeAlias = tuple[Material, Cell]


def run_cells(
    work: Sequence[Work], *, jobs: int | None, scheduler: str | None
) -> Iterator[tuple[int, Heard]]:
    """Each cell's index and outcome, as they finish."""
    if jobs is not None and jobs < 1 and jobs != -1:
        raise ParameterError(f"jobs must be 1 or more, or -1 for all cores, not {jobs}.")
    tasks = [(index, cell, material, code_digest()) for index, (material, cell) in enumerate(work)]
    if scheduler and work:
        yield from _on_cluster(work, scheduler)
    elif len(work) > 1 and (jobs != 1 if jobs else len(work) >= _CELLS_WORTH_PROCESSES):
        processes = min(joblib.effective_n_jobs(jobs or -1), len(work))
        # Neighbouring cells share a model or a noise, which two processes would each work out for themselves.
        run = min(max(len(work) // (8 * processes), 1), _LONGEST_RUN)
        parallel = joblib.Parallel(
            processes, return_as="generator_unordered", max_nbytes=None, batch_size=run
        )
        yield from parallel(joblib.delayed(_run)(*task) for task in tasks)
    elif jobs == 1:
        yield from (_run(*task) for task in tasks)
    else:
        yield from ((index, cell.run(material)) for index, (material, cell) in enumerate(work))


def _run(index: int, cell: Cell, material: Material, client_code: str) -> tuple[int, Heard]:
    if code_digest() != client_code:
        raise RobustlabError("A worker runs another version of robustlab. Install the same one everywhere.")
    with single_threaded():
        return index, cell.run(material)


def _on_cluster(work: Sequence[Work], address: str) -> Iterator[tuple[int, Heard]]:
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
                material: client.submit(cloudpickle.loads, cloudpickle.dumps(material.portable()), pure=False)
                for material in {material for material, _ in work}
            }
            futures = [
                client.submit(_run, index, cell, shared[material], code_digest(), pure=False)
                for index, (material, cell) in enumerate(work)
            ]
        try:
            for future in distributed.as_completed(futures, loop=client.loop):
                yield future.result()
        except (distributed.KilledWorker, distributed.CancelledError, OSError) as error:
            raise RobustlabError(f"The cluster failed ({error}). Run again to resume.") from None
