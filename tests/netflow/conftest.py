from pathlib import Path

import pytest

import netflow


@pytest.fixture
def files():
    return Path(__file__).parent / "files"


@pytest.fixture
def town(files):
    """Four units take 1-2-4 and two take 1-3-4; another 1.5 go from 2 to 4. That costs 18.5."""
    return netflow.read(files / "town.txt")
