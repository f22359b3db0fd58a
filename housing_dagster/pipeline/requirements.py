"""What a step needs of a study, besides the tables that it reads."""

from collections.abc import Callable
from dataclasses import dataclass, field

from housing_dagster.errors import HousingError
from housing_dagster.sources.discovery import map_files
from housing_dagster.sources.mapping import MappedFile
from housing_dagster.study.config import Config, Study


@dataclass
class Given:
    """A study's settings and its files' columns. `kind` names an input, as housing.toml does."""

    study: Study
    _files: dict[str, list[MappedFile]] = field(default_factory=dict)

    @property
    def config(self) -> Config:
        return self.study.config

    def files(self, kind: str) -> list[MappedFile]:
        """Return none if one cannot be read. The graph must still open, and its step says why."""
        if kind not in self._files:
            sources = self.config.given_inputs.get(kind, ())
            try:
                self._files[kind] = map_files(sources, self.study.folder).files
            except HousingError:
                self._files[kind] = []
        return self._files[kind]

    def has_column(self, kind: str, column: str) -> bool:
        sources = self.config.given_inputs.get(kind, ())
        if any(column in source.columns for source in sources):
            return True
        return any(column in file.places for file in self.files(kind))


@dataclass(frozen=True)
class Requirement:
    wording: str
    """Completes 'This table is off: it needs ...'."""
    is_met: Callable[[Given], bool]
