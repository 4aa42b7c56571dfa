import json
import os
import subprocess
import sysconfig
from pathlib import Path

import numpy as np
import pytest

INSTALLED_COMMAND = Path(sysconfig.get_path("scripts")) / "hippo"


@pytest.fixture
def data():
    """120 rows of 4 features. The second has no effect, and a fifth of the entries are 0."""
    random = np.random.default_rng(1)
    X = random.standard_normal((120, 4)) * (random.random((120, 4)) > 0.2)
    return X, X @ [2.0, 0.0, -1.0, 0.5] + 0.1 * random.standard_normal(120)


@pytest.fixture
def csv(data, tmp_path):
    """The same rows in a file, with every digit."""
    path = tmp_path / "rows.csv"
    np.savetxt(path, np.column_stack(data), fmt="%.17g", delimiter=",", header="a,b,c,d,y", comments="")
    return path


@pytest.fixture
def real():
    """Gives the path of a real data set."""
    if not (folder := os.environ.get("HIPPO_TEST_DATA")):
        pytest.skip("it needs real data; set HIPPO_TEST_DATA")
    return lambda name: Path(folder) / "data" / name


@pytest.fixture
def command():
    """Runs the `hippo` command, and returns its JSON. HIPPO_COMMAND may name a binary that Cargo built."""

    def run(*arguments):
        program = os.environ.get("HIPPO_COMMAND", INSTALLED_COMMAND)
        process = subprocess.run([program, *map(str, arguments), "--json"], capture_output=True, text=True, check=True)
        return json.loads(process.stdout)

    return run
