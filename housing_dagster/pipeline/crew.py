"""Share work among helper processes. Threads would wait for each other in pandas and matplotlib."""

import os
import pickle
import subprocess
import sys
import threading
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import suppress
from types import TracebackType
from typing import Any, Self, TypeVar

from housing_dagster.errors import DataError
from housing_dagster.pipeline.helper import ERROR, PROGRESS

Progress = Callable[[str], None]
_Result = TypeVar("_Result")


class Crew:
    """Each function takes a `Progress` as its last argument. With no helpers, it is called here."""

    def __init__(self, size: int = 0) -> None:
        self.size = size
        self._helpers: list[_Helper] = []
        self._own = threading.local()
        self._threads = ThreadPoolExecutor(max(size, 1))
        self.has_started = self._dismissed = False

    def __enter__(self) -> Self:
        return self

    def __exit__(
        self, kind: object, error: BaseException | None, traceback: TracebackType | None
    ) -> None:
        self._dismissed = True
        self._threads.shutdown(wait=False, cancel_futures=True)
        for helper in self._helpers:
            helper.stop()

    def submit(
        self,
        function: Callable[..., _Result],
        *arguments: object,
        progress: Progress = lambda _: None,
    ) -> "Future[_Result]":
        if self.size:
            self.has_started = True
            return self._threads.submit(self._call, function, arguments, progress)
        return called_here(function, *arguments, progress)

    def map(self, function: Callable[..., _Result], items: Iterable[object]) -> Iterator[_Result]:
        """Yield the results in order. Only a few items are taken ahead, since they may be large."""
        under_way: deque[Future[_Result]] = deque()
        for item in items:
            under_way.append(self.submit(function, item))
            if len(under_way) > 2 * self.size:
                yield under_way.popleft().result()
        while under_way:
            yield under_way.popleft().result()

    def _call(self, function: Callable[..., Any], arguments: object, progress: Progress) -> Any:
        helper = getattr(self._own, "helper", None)
        if helper is None or helper.has_stopped:
            helper = self._own.helper = _Helper()
            self._helpers.append(helper)
        if self._dismissed:
            helper.stop()
        return helper.call(function, arguments, progress)


def called_here(function: Callable[..., _Result], *arguments: object) -> "Future[_Result]":
    future: Future[_Result] = Future()
    try:
        future.set_result(function(*arguments))
    except Exception as error:
        future.set_exception(error)
    return future


class _Helper:
    def __init__(self) -> None:
        self._process = subprocess.Popen(
            [sys.executable, "-P", "-m", "housing_dagster.pipeline.helper"],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            env=os.environ | {"PYTHONPATH": os.pathsep.join(map(os.path.abspath, sys.path))},
            # Ctrl-C is for the run to answer, and it stops its helpers.
            start_new_session=True,
            creationflags=getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0),
        )

    @property
    def has_stopped(self) -> bool:
        return self._process.poll() is not None

    def call(self, function: Callable[..., Any], arguments: object, progress: Progress) -> Any:
        request = pickle.dumps((function, arguments), pickle.HIGHEST_PROTOCOL)
        assert self._process.stdin and self._process.stdout
        try:
            pickle.dump(request, self._process.stdin)
            self._process.stdin.flush()
            kind, value = pickle.load(self._process.stdout)
            while kind == PROGRESS:
                progress(value)
                kind, value = pickle.load(self._process.stdout)
        except (EOFError, OSError, pickle.UnpicklingError):
            self.stop()
            raise DataError(
                "A helper process was killed, perhaps for lack of memory. Run again, with "
                "[resources] cores = 1 in housing.toml to build one step at a time."
            ) from None
        if kind == ERROR:
            raise value
        return value

    def stop(self) -> None:
        self._process.kill()
        self._process.wait()
        assert self._process.stdin
        with suppress(OSError):
            self._process.stdin.close()
