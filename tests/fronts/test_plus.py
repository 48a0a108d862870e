"""`hddss-plus` on several objectives, against fronts that are known."""

import moocore
import numpy as np
import pytest

import hddss
from hddss import InputError
from hddss.problems.known_fronts import zdt1
from hddss.search.history import Step
from hddss.search.pareto.front import Front
from hddss.search.pareto.plus.model import Model
from hddss.search.pareto.plus.moves import gain_over

TWO = ["f1", "f2"]
ROTATION = np.linalg.qr(np.random.default_rng(1).normal(size=(8, 8)))[0] * np.geomspace(1, 5, 8)
AIM = np.linalg.solve(ROTATION, np.full(8, 8**-0.5))


def two_targets(x):
    """The targets are 1 apart, so the front is sqrt(f1) + sqrt(f2) = 1, which dominates 5/6 of the square."""
    return ROTATION @ x, ROTATION @ (x - AIM)


def search(f, evaluations, algorithm="hddss-plus", dimensions=8, **options):
    return hddss.minimize(f, [(-1, 1)] * dimensions, evaluations, algorithm, objectives=TWO, **options)


@pytest.mark.slow
def test_residuals_lead_to_the_whole_front_in_few_runs():
    result = search(two_targets, 250)
    assert 0.79 < moocore.hypervolume(result.fun, ref=[1, 1]) < 5 / 6
    assert moocore.hypervolume(search(two_targets, 250, "pa-dds").fun, ref=[1, 1]) < 0.7
    assert result.history.step[2:10].values.tolist() == [Step.MEASURE] * 8


@pytest.mark.slow
def test_runs_in_flight_cost_little():
    optimizer = hddss.Optimizer([(-1, 1)] * 8, 320, "hddss-plus", in_flight=8, objectives=TWO)
    while not optimizer.finished:
        for x in [optimizer.ask() for _ in range(8)]:
            optimizer.tell(two_targets(x))
    result = optimizer.result()
    assert moocore.hypervolume(result.fun, ref=[1, 1]) > 0.76
    assert len(np.unique(result.history.x, axis=0)) == 320


@pytest.mark.slow
def test_a_concave_front_is_filled_although_no_weighted_sum_has_its_minimum_there():
    def f(x):
        along = (x[0] + 1) / 2
        return np.append(x[1:], along**0.5), np.append(x[1:], (1 - along**2) ** 0.5)

    assert 0.3 < moocore.hypervolume(search(f, 400, dimensions=4).fun, ref=[1, 1]) < 1 / 3


@pytest.mark.slow
def test_the_front_runs_along_a_constraint():
    result = search(lambda x: (x - [1, 1, 0], x - [-1, 1, 0]), 500, dimensions=3, constraints=lambda x: x[1])
    assert moocore.hypervolume((result.fun - 1) / 4, ref=[1, 1]) == pytest.approx(5 / 6, abs=0.05)


@pytest.mark.slow
def test_from_values_alone_it_is_ahead_of_pa_dds():
    def volume(algorithm, trial):
        result = search(lambda x: zdt1((x + 1) / 2, 2), 300, algorithm, trial=trial)
        return moocore.hypervolume(result.fun, ref=[1.1, 1.1])

    ours, theirs = ([volume(each, trial) for trial in range(5)] for each in ("hddss-plus", "pa-dds"))
    assert np.median(ours) > np.median(theirs)


@pytest.mark.slow
def test_one_round_of_probes_gives_the_step_for_any_weights():
    model, targets = Model(2, 2, [2, 2]), np.array([[0.45, 0.5], [0.55, 0.55]])
    points = 0.5 + 0.1 * np.array([[0, 0], [1, 0], [0, 1], [-1, 0], [0, -1]])
    for index, point in enumerate(points):
        model.add(index, point, list(point - targets), np.array([0]))
    for share in (0.1, 0.8):
        step = model.step(0, np.array([share, 1 - share]), 0.2, np.empty((0, 2)))
        assert step.end == pytest.approx(share * targets[0] + (1 - share) * targets[1], abs=0.01)


def test_the_sensitivity_is_the_mean_of_each_objectives_shares():
    result = search(lambda x: (x * [3, 1, 0] - 1, x * [0, 50, 0] + 1), 40, dimensions=3)
    assert result.history.measured_sensitivity.values == pytest.approx([0.375, 0.625, 0], abs=1e-6)


def test_runs_whose_residuals_were_cut_short_leave_the_front():
    def f(x):
        return (x[:2] if x[0] > 0.5 else x), x - 1

    result = search(f, 60, dimensions=3, x0=[0.9, 0, 0])
    assert np.isnan(result.history.objectives[0]).all()
    assert result.x[:, 0].max() <= 0.5


def test_a_gain_is_the_lead_over_the_nearest_member():
    front = Front(1, 2)
    for index, losses in enumerate([[0.0, 100], [10, 0]]):
        front.add(index, np.zeros(1), np.array(losses), 2.0)
    gains = [gain_over(front, np.array(each), 2.0) for each in ([4.0, 70], [10.0, 5], [np.inf, np.inf])]
    assert gains == pytest.approx([0.3, 0, 0])
    assert [gain_over(front, np.zeros(2), violation) for violation in (0.5, 3)] == [0.75, 0]


def test_revision_1_is_refused():
    with pytest.raises(InputError, match="revision 1 of hddss-plus searches one objective"):
        search(two_targets, 50, {"name": "hddss-plus", "revision": 1})
