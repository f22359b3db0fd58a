"""A process that runs the functions which it is sent: python -m housing_dagster.pipeline.helper"""

import gc
import os
import pickle
import sys
import threading
import traceback
from queue import SimpleQueue
from typing import Any, BinaryIO

PROGRESS, RESULT, ERROR = "progress", "result", "error"
# Python's default of 700 spends a tenth of the time looking through the libraries' own objects.
OBJECTS_BETWEEN_COLLECTIONS = 100_000


def serve(requests: BinaryIO, answers: BinaryIO) -> None:
    lock = threading.Lock()

    def send(kind: str, value: object) -> None:
        message = pickle.dumps((kind, value), pickle.HIGHEST_PROTOCOL)
        with lock:
            answers.write(message)
            answers.flush()

    waiting: SimpleQueue[bytes] = SimpleQueue()
    threading.Thread(target=_listen, args=(requests, waiting), daemon=True).start()
    while True:
        try:
            function, arguments = pickle.loads(waiting.get())
            send(RESULT, function(*arguments, lambda text: send(PROGRESS, text)))
        except Exception as error:
            send(ERROR, _portable(error))


def _listen(requests: BinaryIO, waiting: "SimpleQueue[bytes]") -> None:
    """The pipe closes when the run ends, however it ends. No fit may outlive it."""
    try:
        while True:
            waiting.put(pickle.load(requests))
    finally:
        os._exit(0)


def _portable(error: Exception) -> Any:
    told = "".join(traceback.format_exception(error))
    try:
        error = pickle.loads(pickle.dumps(error))
    except Exception:
        error = RuntimeError(str(error))
    error.add_note(f"In a helper process:\n{told}")
    return error


if __name__ == "__main__":
    # What a library prints must not get among the answers.
    own_output = os.fdopen(os.dup(sys.stdout.fileno()), "wb")
    os.dup2(sys.stderr.fileno(), sys.stdout.fileno())
    gc.set_threshold(OBJECTS_BETWEEN_COLLECTIONS)
    serve(sys.stdin.buffer, own_output)
