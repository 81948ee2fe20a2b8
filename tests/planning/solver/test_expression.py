import numpy as np
import pytest

from app.planning.solver.programme import Programme


@pytest.fixture
def mixed():
    """An expression, a solution, and the same values worked out in NumPy."""
    programme, random = Programme(), np.random.default_rng(1)
    x, y = programme.variable(5), programme.variable(5)
    solution, weights = random.normal(size=10), random.normal(size=5)
    return 2 - weights * x + y / 4 - x, solution, 2 - weights * solution[:5] + solution[5:] / 4 - solution[:5]


@pytest.mark.parametrize(
    ("on_expression", "on_array"),
    [
        (lambda e: e, lambda a: a),
        (lambda e: e[np.array([4, 0, 0, 2])], lambda a: a[[4, 0, 0, 2]]),
        (lambda e: e.sum(), lambda a: [a.sum()]),
        (lambda e: e.sum_by(np.array([2, 0, 2, 0, 0]), 4), lambda a: [a[[1, 3, 4]].sum(), 0, a[0] + a[2], 0]),
        (lambda e: e.within(slice(1, 6), 8), lambda a: [0, *a, 0, 0]),
        (lambda e: e.where(np.arange(5) % 2 == 1), lambda a: a[[1, 3]]),
    ],
)
def test_operations_match_numpy(mixed, on_expression, on_array):
    expression, solution, values = mixed
    assert on_expression(expression).value(solution) == pytest.approx(on_array(values))


def test_different_lengths_do_not_add():
    programme = Programme()
    with pytest.raises(ValueError, match="1 and 3"):
        programme.variable(1) + programme.variable(3)


def test_reach_follows_the_bounds():
    programme = Programme()
    x, y = programme.variable(2, 1, np.array([2.0, 3.0])), programme.variable(2, 0, 5)
    lowest, highest = programme.reach(10 + x - 2 * y)
    assert (lowest.tolist(), highest.tolist()) == ([1, 1], [12, 13])
