"""Functions for helper processes to run."""

import os
import time

from filelock import FileLock


def square(number, progress):
    progress(f"squaring {number}")
    print("What a function prints is not taken for its answer.")
    return number * number, os.getpid()


def fail(table, _):
    from housing_dagster.pipeline.execute import CheckFailed

    raise CheckFailed(table, "trial", "it was told to")


def die(_):
    os._exit(9)


def hold(path, progress):
    with FileLock(path):
        progress("holding")
        time.sleep(600)
