"""Run the tests with the oldest or the newest libraries that pyproject.toml allows.

    python3.11 .ci/versions.py oldest
    python3.13 .ci/versions.py newest tests/tables    # further arguments go to pytest

Start it with the oldest or the newest Python that you have. What is deprecated in our own code is an error.
"""

import argparse
import os
import re
import subprocess
import sys
import tempfile
import tomllib
import venv
from pathlib import Path

ROOT = Path(__file__).parents[1]


def oldest_allowed() -> list[str]:
    project = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]
    needs = project["dependencies"] + project["optional-dependencies"]["dask"]
    return ["==".join(re.match(r"([\w-]+)>=([\d.]+)", need).groups()) for need in needs]


def run_tests(which: str, folder: Path, pytest_arguments: list[str]) -> int:
    venv.create(folder, with_pip=True)
    python = folder / ("Scripts" if os.name == "nt" else "bin") / "python"
    wanted = oldest_allowed() if which == "oldest" else ["--upgrade", "--upgrade-strategy=eager"]
    subprocess.run([python, "-m", "pip", "install", "-q", "-e", f"{ROOT}[test]", *wanted], check=True)
    show = "import sys, numpy; print('Python', sys.version.split()[0], 'NumPy', numpy.__version__)"
    subprocess.run([python, "-c", show], check=True)
    strict = "filterwarnings=error::DeprecationWarning:loessmodel\nerror::FutureWarning:loessmodel"
    environment = os.environ | {"LOESSMODEL_CACHE": str(folder / "cache")}
    command = [python, "-m", "pytest", "-o", strict, *pytest_arguments]
    return subprocess.run(command, cwd=ROOT, env=environment).returncode


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("which", choices=["oldest", "newest"])
    parser.add_argument("--keep", type=Path, metavar="DIR", help="Keep the environment here, to use again.")
    options, further = parser.parse_known_args()
    with tempfile.TemporaryDirectory() as scratch:
        sys.exit(run_tests(options.which, (options.keep or Path(scratch)).absolute(), further))
