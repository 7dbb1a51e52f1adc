import pytest


@pytest.fixture
def small_thresholds(monkeypatch):
    """Send a few dozen rows down the paths of large data, where a dense solver can check them."""
    thresholds = {
        "working_set._ALL_ROWS": 5,
        "working_set._SPARE_ROWS": 8,
        "levels._MOST_COLD": 20,
        "levels._LEAST_CLASS": 3,
        "svm.MANY_FREE": 4,
        "margin.MANY_FREE": 4,
        "margin._ROWS_A_KERNEL": 0,
        "sketch._PIVOTS": (8, 8),
    }
    for name, value in thresholds.items():
        monkeypatch.setattr(f"mklearn._training.{name}", value)
    monkeypatch.setattr("mklearn._gram.gram_set._LEAST_SINGLE", 12)
    monkeypatch.setattr("mklearn._ridge.system._MOST_FACTORED", 10)
    for name, value in {"_N_PIVOTS": 6, "_BLOCK_ROWS": 8, "_STRIP_ROWS": 16}.items():
        monkeypatch.setattr(f"mklearn._ridge.conjugate.{name}", value)


@pytest.fixture
def pyplot():
    pyplot = pytest.importorskip("matplotlib.pyplot")
    yield pyplot
    pyplot.close("all")
