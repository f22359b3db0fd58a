"""From an input's `path` to the files that it names."""

import glob
import hashlib
import os
import re
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path

from housing_dagster.errors import ConfigurationError


@dataclass(frozen=True)
class SourceFile:
    path: Path
    label: str
    """The path as results name it: relative to the study where the input's path is."""

    @property
    def checksum(self) -> str:
        status = self.path.stat()
        try:
            return _sha256(self.path, (status.st_size, status.st_mtime_ns, status.st_ctime_ns))
        except OSError as error:
            raise ConfigurationError(f"{self.label} cannot be read: {error.strerror}.") from None


def find_files(pattern: str, study_folder: Path) -> list[SourceFile]:
    """Expand ${VARIABLES}, ~ and wildcards, relative to the study."""

    def variable(match: re.Match[str]) -> str:
        if not os.environ.get(match[1]):
            raise ConfigurationError(f"The path '{pattern}' needs the variable {match[1]}. Set it.")
        return os.environ[match[1]]

    expanded = Path(re.sub(r"\$\{(\w+)\}", variable, pattern)).expanduser()
    if (study_folder / expanded).is_file():
        names = [str(expanded)]
    else:
        names = sorted(glob.glob(str(expanded), root_dir=study_folder, recursive=True))  # noqa: PTH207
    files = [
        SourceFile(study_folder / name, Path(name).as_posix())
        for name in names
        # Excel leaves a ~$ file beside each workbook that is open.
        if (study_folder / name).is_file() and not Path(name).name.startswith("~$")
    ]
    if not files:
        raise ConfigurationError(
            f"No file matches '{pattern}' (looked for {study_folder / expanded}). "
            "Put the file there, or correct `path` in housing.toml."
        )
    return files


@lru_cache(maxsize=4096)
def _sha256(path: Path, _status: tuple[int, int, int]) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()
