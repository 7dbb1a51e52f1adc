from pathlib import Path

import pytest

import stochastic


@pytest.fixture
def files():
    return Path(__file__).parent / "files"


@pytest.fixture
def shop(files):
    """The optimum is x = (8, 3), which costs 25, and 21 more in the half of cases that need 6."""
    return stochastic.read_smps(files / "shop")
