import importlib.util
import sys
from pathlib import Path

import pytest


@pytest.fixture(scope="session")
def validation():
    """The script behind the documented figures, whose cases the tests run on a smaller scale."""
    path = Path(__file__).parents[2] / "benchmarks" / "validate_troposphere.py"
    spec = importlib.util.spec_from_file_location(path.stem, path)
    module = sys.modules[path.stem] = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(module)
    return module


@pytest.fixture(autouse=True)
def _own_folder(tmp_path, monkeypatch):
    """Planning keeps its caches in the working directory."""
    monkeypatch.chdir(tmp_path)
