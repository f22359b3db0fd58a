"""Each study keeps Dagster's run history in its own folder."""

import shutil
from pathlib import Path

from housing_dagster.study.config import Study

STUDY_VARIABLE = "HOUSING_STUDY"


def dagster_home(study: Study) -> Path:
    home = study.folder / ".dagster"
    home.mkdir(exist_ok=True)
    if not (home / "dagster.yaml").exists():
        shutil.copyfile(Path(__file__).parent.parent / "dagster.yaml", home / "dagster.yaml")
    return home
