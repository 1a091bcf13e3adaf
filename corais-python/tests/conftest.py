import os
import shutil
import subprocess
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]


@pytest.fixture
def program(tmp_path):
    """Runs the `corais` binary, which the package itself never needs, and returns what it prints."""
    if not shutil.which("corais"):
        assert not os.environ.get("CI"), "the tests that compare with the binary need it on the PATH"
        pytest.skip("`corais` is not on the PATH")

    def run(*arguments):
        done = subprocess.run(
            ["corais", *map(str, arguments)], cwd=tmp_path, capture_output=True, text=True, check=False
        )
        assert done.returncode == 0, done.stderr
        return done.stdout

    return run
