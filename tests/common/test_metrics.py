import numpy as np
import pytest

from fass_pyomo.common.metrics import metrics


def test_metrics():
    expected = {"worst": 1, "mean": 2, "total": 6, "std": (2 / 3) ** 0.5, "jain": 36 / 42}
    assert metrics(np.array([1.0, 2, 3])) == pytest.approx(expected)
    assert metrics(np.array([-1.0, 2]))["jain"] is None
    assert metrics(np.zeros(2))["jain"] is None
    assert metrics(np.array([1e300, 0]))["std"] == pytest.approx(5e299)
