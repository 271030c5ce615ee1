import numpy as np
import openturns as ot
import pytest
from scipy import optimize, special

from otdam.core.evaluation import Evaluation
from otdam.study.active_learning.count import PooledCount, Round, pick
from otdam.study.active_learning.pool import CandidatePool
from otdam.study.guides import process, wedges
from otdam.study.guides.planes import Planes


@pytest.fixture
def rng():
    return np.random.default_rng(0)


def creased(u):
    return np.minimum(3 - u[:, 0] + 0.1 * u[:, 1] * u[:, 2], 3.5 - u[:, 1:].mean(axis=1) * 2)


@pytest.mark.parametrize("guess", [2.4, 3.0, 3.5])
def test_a_wrong_guide_leaves_the_count_unbiased(guess, rng):
    counts = []
    for _ in range(150):
        u = 3 + rng.standard_normal((1500, 1))
        pool = CandidatePool(u, 4.5 - 3 * u[:, 0] - np.log(len(u)), (guess - u[:, 0]) / 0.3)
        picked, chances = pick(pool, np.array([[guess]]), 100, rng)
        assert len(set(picked)) == 100 and chances.sum() == pytest.approx(100)
        counts.append(PooledCount([Round.of(pool, picked, chances, Evaluation(3 - u[picked, 0]))]))
    ratios = np.array([count.probability for count in counts]) / special.ndtr(-3)
    assert abs(ratios.mean() - 1) < 3 * ratios.std() / np.sqrt(len(ratios))
    covered = [count.interval[0] < special.ndtr(-3) < count.interval[1] for count in counts]
    assert np.mean(covered) > 0.9


def test_the_process_is_that_of_openturns(rng):
    u = 2 * rng.standard_normal((25, 3))
    own = process.Process(u, creased(u))
    *lengths, nugget, knee = np.exp(own.tuning)
    kernel = ot.MaternModel(lengths, [1.0], 2.5)
    kernel.setNuggetFactor(nugget)
    values = np.arcsinh(creased(u) / knee)[:, None]
    fitter = ot.GaussianProcessFitter(u, values, kernel, ot.ConstantBasisFactory(3).build())
    fitter.setOptimizeParameters(False)
    fitter.run()
    regression = ot.GaussianProcessRegression(fitter.getResult())
    regression.run()
    points = rng.standard_normal((10, 3))
    expected = np.ravel(regression.getResult().getMetaModel()(points))
    np.testing.assert_allclose(own.predict(points)[0], expected, atol=1e-6)


def test_likelihoods_have_their_gradients(rng):
    u = 2 * rng.standard_normal((30, 3))
    matrix = np.column_stack([u, np.ones(30)])
    cases = [
        (process.misfit, np.log([2, 3, 4, 1e-3, 1]), (u, creased(u))),
        (wedges.misfit, rng.standard_normal(60), (matrix, np.sign(creased(u) - 2))),
    ]
    for misfit, start, data in cases:
        numeric = optimize.approx_fprime(start, lambda x, f=misfit, d=data: f(x, *d)[0], 1e-6)
        np.testing.assert_allclose(misfit(start, *data)[1], numeric, atol=1e-4)


def test_surrogates_have_their_tangents(rng):
    u = 2 * rng.standard_normal((120, 4))
    surrogates = [
        process.Process(u[:30], creased(u[:30])),
        Planes(u, creased(u), np.ones(120), np.arange(20), None, rng),
        wedges.Wedges(u, creased(u) < 1, np.full(4, 0.5), None, rng),
    ]
    point = rng.standard_normal((1, 4))
    steps = 1e-3 * np.eye(4)
    for surrogate in surrogates:
        numeric = (surrogate.mean(point + steps) - surrogate.mean(point - steps)) / 2e-3
        np.testing.assert_allclose(surrogate.tangents(point)[1][0], numeric, atol=1e-3)


def test_planes_follow_a_crease_among_many_inputs(rng):
    u, points = np.split(rng.standard_normal((900, 30)), [600])

    def margin(u):
        return np.minimum(u[:, :15].sum(axis=1), u[:, 15:].sum(axis=1)) / 4

    planes = Planes(u, margin(u), np.ones(600), np.arange(60), None, rng)
    error = np.std(planes.mean(points) - margin(points))
    assert error < 0.05  # The best plane errs by 0.41.
    assert planes.noise == pytest.approx(error, abs=0.02)
