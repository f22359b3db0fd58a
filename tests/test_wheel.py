import os
import subprocess
import sys
from pathlib import Path

from tests.helpers import DEMO_ASSETS, TWO_METROS, write_small_demo


def test_the_wheel_runs_the_demo_outside_the_checkout(tmp_path):
    def python(*arguments):
        environment = os.environ | {"PYTHONPATH": str(tmp_path / "site")}
        result = subprocess.run(
            [sys.executable, *arguments],
            cwd=tmp_path,
            env=environment,
            capture_output=True,
            text=True,
        )
        assert result.returncode == 0, result.stderr
        return result.stdout

    offline = ["--no-deps", "--no-index", "--no-build-isolation"]
    python("-m", "pip", "wheel", *offline, "--wheel-dir", ".", Path(__file__).parent.parent)
    python("-m", "pip", "install", *offline, "--target", "site", *tmp_path.glob("*.whl"))
    where = python("-c", "from housing_dagster.warehouse import sql; print(sql.SQL_FOLDER)")
    assert Path(where.strip()) == tmp_path / "site" / "housing_dagster" / "sql"

    python("site/bin/housing", "init", "demo", "--demo")
    write_small_demo(tmp_path / "demo", 300, TWO_METROS)
    output = python("site/bin/housing", "run", "demo")
    assert output.count("Built ") == DEMO_ASSETS
    assert "Simulated. Affordability" in output
