from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from functools import partial

import numpy as np
import pytest
from threadpoolctl import threadpool_info

from robustlab.caching import disk
from robustlab.caching.memory import Memory
from robustlab.core.threads import Abandoned, Budget, abandon_when, one_blas_thread, parallel_map


def test_nested_maps_keep_their_order():
    assert parallel_map(lambda a: parallel_map(lambda b: a * b, range(3)), range(20)) == [
        [0, a, 2 * a] for a in range(20)
    ]


@pytest.mark.parametrize(
    ("held", "asked", "fits"), [(3, 4, True), (4, 4, False), (99, 1, False), (7, 0, True)]
)
def test_a_share_waits_unless_it_fits_into_the_budget(held, asked, fits):
    budget, entered = Budget(7), []
    with budget.share(held), abandon_when(lambda: True), suppress(Abandoned), budget.share(asked):
        entered.append(asked)
    assert bool(entered) == fits
    with abandon_when(lambda: True), budget.share(7):  # All of it is free again.
        pass


def test_stale_work_stops_early():
    done = []
    with abandon_when(lambda: len(done) >= 3), pytest.raises(Abandoned):
        parallel_map(done.append, range(100))
    assert len(done) < 20


def test_memory_forgets_the_least_recently_used():
    memory = Memory(megabytes=2.5)
    computed = []

    def one_megabyte(key):
        computed.append(key)
        return np.zeros(2**17)

    for key in "abacab":
        memory.get(key, partial(one_megabyte, key))
    assert computed == list("abcb")


def test_blas_is_limited_on_whichever_thread_asks():
    def limits():
        with one_blas_thread:
            return {library["num_threads"] for library in threadpool_info() if "numpy" in library["filepath"]}

    if not any("numpy" in library["filepath"] for library in threadpool_info()):
        pytest.skip("NumPy has no BLAS of its own that can be limited, as with Accelerate on macOS")
    with ThreadPoolExecutor(1) as lingering:
        assert lingering.submit(limits).result() | limits() == {1}


def test_work_on_other_threads_leaves_no_trace_if_its_caller_must_not(empty_cache):
    def write(name):
        disk.write("results", name, b"a voice")

    with disk.leaving_no_trace():
        parallel_map(write, ["first", "second"])
    assert list(empty_cache.rglob("*.*")) == [] and disk.read("results", "first") is None
    parallel_map(write, ["first", "second"])
    assert disk.read("results", "first") == b"a voice"
