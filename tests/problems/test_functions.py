from math import e

import numpy as np
import pytest

from hddss.problems.functions import FunctionProblem, FunctionSettings


@pytest.mark.parametrize(
    ("name", "x", "value"),
    [
        ("rastrigin", [0, 0, 0], -3),
        ("rastrigin", [0.5, 1, 0], 1.25 - 1),
        ("griewank", [0, 0, 0], 0),
        ("griewank", [np.pi, 0, 0], np.pi**2 / 4000 + 2),
        ("ackley", [0, 0, 0], -20 - e),
        ("ackley", [1, 1, 1], -20 * e**-0.2 - e),
        ("rosenbrock", [1, 1, 1], 0),
        ("rosenbrock", [0, 1, 2], 101 + 100),
        ("sphere", [1, 2, 3], 1 + 4e3 + 9e6),
    ],
)
def test_values_by_hand(name, x, value):
    problem = FunctionProblem(FunctionSettings(name=name, dimensions=3))
    assert problem.evaluate(np.array(x, dtype=float)).value == pytest.approx(value)
