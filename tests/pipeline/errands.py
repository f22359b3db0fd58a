"""Functions for helper processes to run."""

import os
import time

from filelock import FileLock

from housing_dagster.pipeline.execute import CheckFailed


def square(number):
    print("What a function prints is not taken for its answer.")
    return number * number, os.getpid()


def fail(table):
    raise CheckFailed(table, "trial", "it was told to")


def hold(path):
    with FileLock(path):
        print("holding", flush=True)
        time.sleep(600)
