"""Plain programs that the speed benchmarks are measured against. They use none of the package.

Making one faster or slower would change every ratio that has been quoted against it.
"""

import subprocess
import sys
from pathlib import Path


def baseline_seconds(name: str, *arguments: str | Path) -> float:
    """Run a baseline in a process of its own, and return the seconds that it prints last."""
    script = Path(__file__).with_name(f"{name}.py")
    return float(subprocess.check_output([sys.executable, script, *arguments]).split()[-1])
