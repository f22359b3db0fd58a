"""Work in progress, saved so that a step that is killed can go on from it."""

import shutil
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any
from uuid import uuid4
from zipfile import BadZipFile

import numpy as np
from numpy.typing import NDArray

from housing_dagster.pipeline.code_versions import code_version
from housing_dagster.study.config import Study
from housing_dagster.warehouse.record import digest
from housing_dagster.warehouse.store import Store


@dataclass(frozen=True)
class Checkpoints:
    """One partition's. A key must hold everything but the code that the work depends on."""

    study: Study
    partition: str

    @property
    def folder(self) -> Path:
        return Store(self.study.folder).folder / ".checkpoints" / digest([self.partition])

    def load(self, key: object) -> dict[str, NDArray[Any]] | None:
        try:
            with self._path(key).open("rb") as file, np.load(file) as arrays:
                return dict(arrays)
        except (OSError, ValueError, EOFError, BadZipFile):
            return None

    def save(self, key: object, arrays: Mapping[str, Any]) -> None:
        self.folder.mkdir(parents=True, exist_ok=True)
        draft = self.folder / f"{uuid4().hex}.draft.npz"
        try:
            np.savez(draft, **arrays)
            draft.replace(self._path(key))
        except FileNotFoundError:
            pass  # Another run has finished this partition, and cleared its folder.
        finally:
            draft.unlink(missing_ok=True)

    def clear(self) -> None:
        shutil.rmtree(self.folder, ignore_errors=True)

    def _path(self, key: object) -> Path:
        return self.folder / f"{digest([code_version(), key])}.npz"
