"""Spread array work over the cores, and abandon it when its answer is no longer wanted."""

import _thread
import contextvars
import ctypes
import os
import threading
import traceback
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import contextmanager
from contextvars import ContextVar
from functools import cache
from queue import Empty, SimpleQueue
from typing import Any, TypeVar, cast

from threadpoolctl import OpenBLASController, ThreadpoolController

T = TypeVar("T")
R = TypeVar("R")

_POLL_SECONDS = 0.05

_is_stale: ContextVar[Callable[[], bool] | None] = ContextVar("is_stale", default=None)
_serial = ContextVar("serial", default=False)


class Abandoned(BaseException):
    """Unwinds work that nobody waits for. Not an `Exception`, so that no handler reports it."""


@contextmanager
def assigned(variable: ContextVar[T], value: T) -> Iterator[None]:
    """Within this context `variable` has `value`."""
    token = variable.set(value)
    try:
        yield
    finally:
        variable.reset(token)


def abandon_when(is_stale: Callable[[], bool] | None) -> Any:
    """Within this context `parallel_map` and `stoppable` raise `Abandoned` once `is_stale()` is true."""
    return assigned(_is_stale, is_stale)


def raise_if_stale() -> None:
    is_stale = _is_stale.get()
    if is_stale is not None and is_stale():
        raise Abandoned


@contextmanager
def in_turn(lock: threading.Lock) -> Iterator[None]:
    """Hold `lock`. The wait for it can be abandoned."""
    while not lock.acquire(timeout=_POLL_SECONDS):
        raise_if_stale()
    try:
        yield
    finally:
        lock.release()


class Budget:
    """Threads work side by side for as long as their shares fit into `total`."""

    def __init__(self, total: int) -> None:
        self._total = self._free = total
        self._changed = threading.Condition()

    @contextmanager
    def share(self, amount: int) -> Iterator[None]:
        """Wait until `amount` is free, or the whole budget if that is less. The wait can be abandoned."""
        amount = min(amount, self._total)
        with self._changed:
            while self._free < amount:
                self._changed.wait(_POLL_SECONDS)
                raise_if_stale()
            self._free -= amount
        try:
            yield
        finally:
            with self._changed:
                self._free += amount
                self._changed.notify_all()


def single_threaded() -> Any:
    """Within this context `parallel_map` stays on the calling thread."""
    return assigned(_serial, True)


def uninterrupted(work: Callable[[], R]) -> R:
    """`work()`, out of reach of Ctrl-C, which ends only the wait for it.

    A decoder in C calls back into Python for its bytes. An interruption raised there is lost, and taken for
    the end of the file. Signals are handled on the main thread alone, so the work is done on another.
    """
    if threading.current_thread() is not threading.main_thread():
        return work()
    _, outcome = _start_thread(work)
    return cast(R, _value_or_raise(*outcome.get()))


def stoppable(work: Callable[[], R]) -> R:
    """`work()`, for a user's code, which never asks whether it is still wanted.

    The wait for it ends at once. The work itself ends at its next line of Python.
    """
    is_stale = _is_stale.get()
    if is_stale is None:
        return work()
    context = contextvars.copy_context()
    thread, outcome = _start_thread(lambda: context.run(work))
    while True:
        try:
            answer = outcome.get(timeout=_POLL_SECONDS)
        except Empty:
            if is_stale() and outcome.empty():
                ctypes.pythonapi.PyThreadState_SetAsyncExc(
                    ctypes.c_ulong(thread), ctypes.py_object(Abandoned)
                )
                raise Abandoned from None
        else:
            return cast(R, _value_or_raise(*answer))


def outliving(work: Callable[[], R]) -> R:
    """`work()`, on a thread of its own. The wait for it can be abandoned at once, and the work goes on."""
    _, outcome = _start_thread(work)
    while True:
        try:
            answer = outcome.get(timeout=_POLL_SECONDS / 5)
        except Empty:
            raise_if_stale()
        else:
            return cast(R, _value_or_raise(*answer))


def _start_thread(work: Callable[[], Any]) -> tuple[int, SimpleQueue[tuple[Any, BaseException | None]]]:
    """A new thread, and the queue that gets its value and its error."""
    outcome: SimpleQueue[tuple[Any, BaseException | None]] = SimpleQueue()

    def run() -> None:
        try:
            outcome.put((work(), None))
        except BaseException as error:
            traceback.clear_frames(error.__traceback__)  # What they hold is then freed here too.
            outcome.put((None, error))

    # A `Thread` takes locks in Python code as it starts, which an interruption could leave held.
    return _thread.start_new_thread(run, ()), outcome


def _value_or_raise(value: Any, error: BaseException | None) -> Any:
    if error:
        raise error
    return value


def _let_any_thread_limit() -> None:
    """Newer threadpoolctl ignores every thread but the first that set a limit, until it lets go."""
    getattr(OpenBLASController, "clear_controlling_thread", lambda: None)()


class _OneBlasThread:
    """Our matrices are small: BLAS threads would only fight ours, and make sums depend on their number."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._users = 0

    def __enter__(self) -> None:
        with self._lock:
            if self._users == 0:
                self._limit = _blas_controller().limit(limits=1, user_api="blas")
                _let_any_thread_limit()
            self._users += 1

    def __exit__(self, *error: object) -> None:
        with self._lock:
            self._users -= 1
            if self._users == 0:
                self._limit.restore_original_limits()
                _let_any_thread_limit()


one_blas_thread = _OneBlasThread()
_blas_controller = cache(ThreadpoolController)


@cache
def _pool() -> ThreadPoolExecutor:
    import joblib  # Slow to load, and a picture of one word does without it.

    # NumPy and the kernels release the interpreter lock, but it limits more threads; sweeps use processes.
    return ThreadPoolExecutor(min(joblib.cpu_count(), 6), thread_name_prefix="robustlab")


if hasattr(os, "register_at_fork"):  # A forked child inherits the pool, but none of its threads.
    os.register_at_fork(after_in_child=_pool.cache_clear)


def parallel_map(function: Callable[[T], R], items: Iterable[T]) -> list[R]:
    """`list(map(function, items))` on several threads, each with the caller's context variables."""
    items = list(items)

    def run(item: T) -> R:
        _serial.set(True)
        raise_if_stale()
        return function(item)

    with one_blas_thread:
        if _serial.get() or len(items) < 2:
            return [contextvars.copy_context().run(run, item) for item in items]
        futures = [_pool().submit(contextvars.copy_context().run, run, item) for item in items]
        try:
            return [future.result() for future in futures]
        finally:
            wait([future for future in futures if not future.cancel()])
