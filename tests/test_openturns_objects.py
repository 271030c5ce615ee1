"""Outputs, sides, joint distributions and events."""

import dataclasses
import pickle
from dataclasses import dataclass

import numpy as np
import openturns as ot
import pytest
from scipy import special, stats

import otdam
from otdam.core.openturns_state import random_generator
from tests.models import Margin

C, PHI = otdam.lognormal(9, cov=0.3), otdam.lognormal(35, cov=0.15)
POISSON = ot.TruncatedDistribution(ot.Poisson(3.0), ot.Interval(1.0, 20.0))


@dataclass(frozen=True)
class Beam(otdam.Model):
    capacity: float = 10
    pull: float = 5
    QUANTITIES = {"capacity": otdam.Quantity("kN"), "pull": otdam.Quantity("kN")}  # noqa: RUF012
    outputs = ("factor_of_safety", "sag")

    def output_quantity(self, name):
        return otdam.Quantity("m" if name == "sag" else "")

    def evaluate(self, values):
        given = self.parameters | values
        pull = np.atleast_1d(given["pull"])
        return otdam.Evaluation(given["capacity"] / pull, others={"sag": 0.1 * pull})


PULL = {"pull": ot.Normal(5, 1)}
SAG = otdam.Problem(Beam(), PULL, output="sag", threshold=0.7, fails="above")


def joint(copula, marginals=(C, PHI), names=("strength", "friction")):
    made = ot.JointDistribution(list(marginals), copula)
    made.setDescription(list(names))
    return made


def test_an_output_keeps_its_sign_name_and_unit():
    assert SAG.evaluate([[8.0]]) == pytest.approx([0.8])
    assert SAG.margin([0.8, 0.7]) == pytest.approx([-0.1, 0])
    assert SAG.failed([0.8, 0.7]).tolist() == [True, False]
    assert "sag fails above 0.7 m" in repr(SAG)
    assert list(SAG.function.getOutputDescription()) == ["sag"]
    assert SAG.event.getOperator()(0.8, SAG.event.getThreshold())


def test_only_a_factor_of_safety_has_a_threshold_by_default():
    assert otdam.Problem(Beam(), PULL).threshold == 1
    sag = otdam.Problem(Beam(), PULL, output="sag")
    assert sag.threshold is None
    with pytest.raises(otdam.InputError, match="no threshold for sag"):
        _ = sag.event


def test_outputs_share_no_stored_runs_but_sides_do(tmp_path):
    store = tmp_path / "runs.db"
    problems = otdam.Problem(Beam(), PULL), SAG, dataclasses.replace(SAG, fails="below")
    for problem in problems:
        result = otdam.MonteCarlo(problem, 50, store=store).run()
        assert result.outputs == pytest.approx(problem.evaluate(problem.sample(50)))


def test_the_store_gives_back_a_slow_output_with_its_own_sign(tmp_path, monkeypatch):
    monkeypatch.setattr("otdam.execution.pieces.COSTLY_SECONDS", 0)
    otdam.MonteCarlo(SAG, 20, store=tmp_path / "runs.db").run()
    runs = otdam.read_runs(tmp_path / "runs.db")
    assert runs["output"].to_numpy() == pytest.approx(0.1 * runs["pull"].to_numpy())
    assert len(runs) == 20


def event(operator, threshold=3.0):
    vector = ot.CompositeRandomVector(ot.SymbolicFunction("n", "n"), ot.RandomVector(POISSON))
    return ot.ThresholdEvent(vector, operator, threshold)


@pytest.mark.parametrize(
    "make",
    [
        lambda: SAG,
        lambda: otdam.Problem(Margin(), joint(ot.ClaytonCopula(2)), threshold=40, clip=False),
        lambda: otdam.Problem(
            Margin(), joint(ot.NormalCopula(ot.CorrelationMatrix([[1, 0.5], [0.5, 1]])))
        ),
        lambda: otdam.Problem.from_event(event(ot.GreaterOrEqual())),
        lambda: otdam.Problem.from_function(
            ot.SymbolicFunction(["a", "b"], ["a * b"]),
            joint(ot.FrankCopula(3)),
            300,
            {"both": [0, 1]},
            fails="above",
        ),
    ],
)
def test_replacing_or_pickling_loses_nothing(make):
    problem = make()
    x = problem.sample(40)
    for twin in dataclasses.replace(problem), pickle.loads(pickle.dumps(problem)):
        assert np.array_equal(twin.sample(40), x)
        assert np.array_equal(twin.margin(twin.evaluate(x)), problem.margin(problem.evaluate(x)))
        assert (twin.groups, twin._repr_html_()) == (problem.groups, problem._repr_html_())


@pytest.mark.parametrize(
    ("copula", "tau"),
    [
        (ot.ClaytonCopula(2), 0.5),
        (ot.GumbelCopula(4), 0.75),
        (ot.StudentCopula(4, ot.CorrelationMatrix([[1, -0.5], [-0.5, 1]])), -1 / 3),
        (ot.NormalCopula(ot.CorrelationMatrix([[1, 0.5], [0.5, 1]])), 1 / 3),
        (ot.MinCopula(2), 1),
    ],
)
def test_a_model_takes_a_joint_distribution_with_any_copula(copula, tau):
    problem = otdam.Problem(Margin(), joint(copula))
    values = problem.values(problem.sample(4000))
    assert stats.kendalltau(values["strength"], values["friction"])[0] == pytest.approx(
        tau, abs=0.03
    )
    assert values["friction"].mean() == pytest.approx(35, rel=0.01)
    corners = np.array([[9, -9], [-9, 9], [9, 9]])[:, : problem.dimension]
    assert np.isfinite(problem.from_standard(corners)).all()


def test_a_copula_outlives_changes_of_the_inputs_and_stands_beside_fields():
    problem = otdam.Problem(Margin(), joint(ot.ClaytonCopula(2), names=("load", "friction")))
    inputs = {"friction": PHI, "strength": otdam.RandomField(C, 40, modes=3), "load": ot.Normal()}
    wider = dataclasses.replace(problem, inputs=inputs)
    with random_generator():
        samples = wider.sample(3000), np.array(wider.distribution.getSample(3000))
    for x in samples:
        assert stats.kendalltau(x[:, 0], x[:, 4])[0] == pytest.approx(0.5, abs=0.03)
        assert x.mean(axis=0) == pytest.approx([35, 0, 0, 0, 0], abs=0.3)
    assert wider.from_standard(wider.to_standard(x[:9])) == pytest.approx(x[:9])
    assert wider.without(["load"]).space.independent


def test_a_function_that_stands_in_for_the_model_keeps_the_columns_and_takes_the_trust():
    inputs = {"strength": otdam.RandomField(C, (80, 20)), "load": ot.Normal()}
    problem = otdam.Problem(Margin(), inputs, {("strength", "load"): 0.4}, 10, fails="above")
    twin = problem.with_function(problem.evaluate, ["It is a guess."])
    assert twin.sample(9) == pytest.approx(problem.sample(9))
    assert (twin.groups, twin.output, twin.fails) == (problem.groups, problem.output, "above")
    result = otdam.MonteCarlo(twin, 500).run()
    assert not result.trusted and "It is a guess." in result.warnings


def test_a_mixture_is_drawn_as_it_is():
    mixture = ot.Mixture([ot.Normal([10, 30], [1, 1]), ot.Normal([20, 40], [1, 1])])
    mixture.setDescription(["strength", "friction"])
    x = otdam.Problem(Margin(), mixture).sample(300)
    assert np.abs(x[:, 1] - x[:, 0] - 20).max() < 6


@pytest.mark.parametrize(
    ("operator", "failing"),
    [
        (ot.Less(), [1, 2]),
        (ot.LessOrEqual(), [1, 2, 3]),
        (ot.Greater(), range(4, 21)),
        (ot.GreaterOrEqual(), range(3, 21)),
        (ot.Equal(), [3]),
    ],
)
def test_an_event_keeps_its_comparison(operator, failing):
    problem = otdam.Problem.from_event(event(operator))
    exact = stats.poisson(3).pmf(list(failing)).sum() / stats.poisson(3).sf(0)
    result = otdam.MonteCarlo(problem, 20_000).run()
    assert result.failure_probability == pytest.approx(exact, abs=0.012)


@pytest.mark.parametrize("join", [ot.UnionEvent, ot.IntersectionEvent])
def test_events_of_problems_with_the_same_inputs_join_and_come_back(join):
    weak = otdam.Problem(Beam(), {"pull": ot.Normal(5, 1)}, threshold=10 / 6)
    both = join([weak.event, SAG.event])
    exact = special.ndtr(-1 if join is ot.UnionEvent else -2)
    with random_generator():
        assert both.getSample(3000).computeMean()[0] == pytest.approx(exact, rel=0.25)
    result = otdam.MonteCarlo(otdam.Problem.from_event(both), 20_000).run()
    assert result.failure_probability == pytest.approx(exact, rel=0.12)


def test_events_of_different_inputs_do_not_join():
    other = otdam.Problem(Beam(), {"pull": ot.Normal(5, 1 + 1e-9)})
    with pytest.raises(RuntimeError, match="cause"):
        ot.UnionEvent([other.event, SAG.event])


@pytest.mark.parametrize(
    "given",
    [
        POISSON,
        ot.TruncatedDistribution(ot.Binomial(10, 0.3), ot.Interval(2.0, 6.0)),
        ot.TruncatedDistribution(ot.Poisson(3.0), 4.0, ot.TruncatedDistribution.UPPER),
        ot.Mixture([POISSON, ot.Binomial(4, 0.5)]),
        ot.Distribution(POISSON) + 1.0,
    ],
)
@pytest.mark.parametrize("copula", [ot.IndependentCopula(2), ot.ClaytonCopula(2)])
def test_a_truncated_discrete_input_keeps_its_masses(given, copula):
    x = otdam.Problem(Margin(), joint(copula, (PHI, given), ("friction", "load"))).sample(20_000)
    values, counts = np.unique(x[:, 1], return_counts=True)
    assert counts / 20_000 == pytest.approx(np.ravel(given.computePDF(values[:, None])), abs=0.01)
    assert x[:, 1].mean() == pytest.approx(given.getMean()[0], abs=0.04)


def test_a_system_of_different_outputs_fails_when_any_does():
    weak = otdam.Problem(Beam(), {"capacity": ot.Normal(10, 2)}, threshold=1.2)
    system = otdam.series_system({"weak": weak, "sag": SAG})
    assert (system.output, system.threshold, system.fails) == ("relative_margin", 0, "below")
    assert system.evaluate([[10, 7.7], [3, 5]]) == pytest.approx([-0.1, -0.5])
    assert system.realise([10, 7.7]).solve().governing == "sag"
    assert otdam.Form(system).run().indices == pytest.approx([2, 2], abs=1e-3)


def test_a_system_of_one_output_keeps_its_side_and_unit():
    stiffer = dataclasses.replace(SAG, threshold=0.6)
    system = otdam.series_system([SAG, stiffer])
    assert (system.output, system.output_unit, system.fails) == ("sag", "m", "above")
    assert system.evaluate([[5]]) == pytest.approx([0.6])


def test_a_system_keeps_each_of_two_copulas():
    one = otdam.Problem(Margin(), joint(ot.ClaytonCopula(2)))
    two = otdam.Problem(Beam(), joint(ot.GumbelCopula(4), names=("capacity", "pull")))
    x = otdam.series_system([one, two, one]).sample(2000)
    taus = [stats.kendalltau(x[:, k], x[:, k + 1])[0] for k in range(3)]
    assert taus == pytest.approx([0.5, 0, 0.75], abs=0.04)


def test_a_problem_shows_its_inputs_in_a_notebook():
    model = otdam.CallableModel(lambda **given: 2, {"<b>": 1, "c": 1})
    page = otdam.Problem(model, {"<b>": C, "c": PHI}, {("<b>", "c"): 0.3})._repr_html_()
    assert "&lt;b&gt; and c are correlated at 0.3" in page
    assert "LogNormal" in page and "<th><b>" not in page


MESH = ot.IntervalMesher([20, 10]).build(ot.Interval([0, 0], [50, 15]))
PROCESS = ot.GaussianProcess(ot.SquaredExponential([20, 5], [2]), MESH)


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: otdam.Problem(Margin(), {"strength": PROCESS}), "RandomField.from_process"),
        (lambda: otdam.Problem(Margin(), {"strength": MESH}), "an ot.Mesh"),
        (lambda: otdam.Problem(Margin(), {"strength": np.arange(999.0)}), "ot.Distribution"),
        (lambda: otdam.Problem(Margin(), {"strength": C}, threshold=PROCESS), "a number"),
        (lambda: otdam.Problem(Margin(), ot.Normal(2)), "setDescription"),
        (lambda: otdam.Problem(Beam(), PULL, output="sagg"), "Did you mean 'sag'"),
        (
            lambda: otdam.Problem(
                Margin(),
                {"strength": C, "friction": PHI},
                copula=joint(ot.FrankCopula(), names=("strength", "fricton")),
            ),
            "Did you mean 'friction'",
        ),
        (
            lambda: otdam.Problem(Margin(), joint(ot.FrankCopula()), copula=ot.ClaytonCopula()),
            "copula=None",
        ),
        (lambda: otdam.Problem(Beam(), PULL, fails="over"), "below, above"),
        (lambda: otdam.Problem.from_function(np.sum, joint(ot.MinCopula(2))), "cannot map"),
        (lambda: otdam.Problem.from_event(ot.RandomVector(C)), "not an event"),
        (lambda: otdam.RandomField(C, 10, kernel=PROCESS), "Unknown kernel"),
        (lambda: otdam.RandomField(C, MESH), "a number"),
        (lambda: otdam.RandomField(C, 10, domain=MESH), "domain must be"),
        (lambda: otdam.LoadCase(pore_pressure=PROCESS), "an ot.GaussianProcess"),
    ],
)
def test_a_refusal_is_short_and_names_the_remedy(make, message):
    with pytest.raises(otdam.InputError, match=message) as caught:
        make()
    assert len(str(caught.value)) < 350
