import math
import pickle

import numpy as np
import openturns as ot
import pytest
from scipy import special, stats

import otdam
from otdam.core.quantities import Quantity
from tests.models import Margin
from tests.study.test_rare_event_sampling import covers

STRENGTH = otdam.normal(10, std=1)


def function(formula, names, threshold=0.0, copula=None):
    inputs = ot.JointDistribution(
        [ot.Normal()] * len(names), copula or ot.IndependentCopula(len(names))
    )
    inputs.setDescription(names)
    return otdam.Problem.from_function(ot.SymbolicFunction(names, [formula]), inputs, threshold)


def two_models():
    """Margins of index 4 / sqrt(2) and 3, correlated at 1 / sqrt(2) through the strength."""
    loaded = otdam.Problem(
        Margin(), {"strength": STRENGTH, "load": otdam.normal(6, 1)}, threshold=0
    )
    return {"loaded": loaded, "bare": otdam.Problem(Margin(), {"strength": STRENGTH}, threshold=7)}


def test_inputs_are_shared_by_name_and_each_problem_sees_only_its_own():
    system = otdam.series_system(two_models())
    assert list(system.groups) == ["strength", "load"]
    x = [[10, 2], [10, 9]]
    np.testing.assert_allclose(system.evaluate(x), [3, 1])
    np.testing.assert_allclose(pickle.loads(pickle.dumps(system)).evaluate(x), [3, 1])
    solutions = [system.realise(point).solve() for point in x]
    assert [(s.governing, s.factor_of_safety) for s in solutions] == [("bare", 3), ("loaded", 1)]


def test_a_result_keeps_the_notes_of_each_member():
    dam = otdam.GravityDam([(0, 0), (40, 0), (5, 50), (0, 50)], 24, otdam.Contact(300, 45))
    model = otdam.BaseSliding(dam, otdam.LoadCase(reservoir_level=45, kh=0.1))
    problem = otdam.Problem(model, {"contact.cohesion": otdam.lognormal(300, cov=0.3)})
    notes = otdam.MonteCarlo(otdam.series_system({"base": problem}), 10).run().notes
    assert model.input_notes
    assert {f"base: {note}" for note in model.input_notes} <= set(notes)


def test_every_study_gives_the_bivariate_normal_probability():
    system, rho = otdam.series_system(two_models()), 1 / math.sqrt(2)
    both = stats.multivariate_normal([0, 0], [[1, rho], [rho, 1]]).cdf([-4 * rho, -3])
    exact = special.ndtr(-4 * rho) + special.ndtr(-3) - both
    for method in (otdam.MonteCarlo, otdam.SubsetSimulation, otdam.ImportanceSampling):
        result = method(system).run()
        assert covers(result, exact, 1.7)
    assert result.mode_probabilities["failure of bare"] == pytest.approx(special.ndtr(-3), rel=0.15)
    assert otdam.Form(system).run().system_probability == pytest.approx(exact, rel=5e-3)


def test_each_member_is_searched_even_where_another_hides_it():
    names = [f"x{k}" for k in range(40)]
    near = function(f"100 * (3 - ({'+'.join(names[:36])}) / 6)", names)
    system = otdam.series_system([function("0.1 * (3.5 - x39)", names), near])
    np.testing.assert_allclose(otdam.Form(system, probes=0).run().indices, [3, 3.5])


def test_functions_mix_with_models_and_systems_nest():
    first = otdam.series_system([function("a + b", ["a", "b"]), function("b - c", ["b", "c"], -1)])
    system = otdam.series_system([first, two_models()["bare"]])
    assert system.space.columns == ("a", "b", "c", "strength")
    x = [[1, 2, 0, 20], [1, 2, 5, 20], [1, 2, 0, 8]]
    np.testing.assert_allclose(system.evaluate(x), [3, -2, 1])


def test_fields_and_correlations_are_kept():
    field = otdam.RandomField(otdam.lognormal(10, cov=0.3), (20, 4), modes=12)
    inputs, pairs = {"strength": field, "friction": field}, {("strength", "friction"): -1}
    problem = otdam.Problem(Margin(), inputs, pairs)
    weaker = problem.with_model(Margin().replace({"load": 2}))
    x = problem.sample(50)
    np.testing.assert_allclose(
        otdam.series_system([problem, weaker]).evaluate(x), weaker.evaluate(x)
    )


def test_a_field_conditioned_in_one_problem_only_is_refused():
    field = otdam.RandomField(STRENGTH, (20, 4), modes=12)
    fields = field, field.conditioned([(10, 4)], [9.0])
    with pytest.raises(otdam.InputError, match="defined differently"):
        otdam.series_system([otdam.Problem(Margin(), {"strength": each}) for each in fields])


def test_the_searches_of_the_members_use_the_store(tmp_path):
    calls = []

    def margin(a, b):
        calls.append(1)
        return 4 - a - 0.1 * b**2

    inputs = {"a": ot.Normal(), "b": ot.Normal()}
    problem = otdam.Problem(otdam.CallableModel(margin, {"a": 0, "b": 0}), inputs)
    system = otdam.series_system([problem, function("3 + a", ["a"])])
    study = otdam.Form(system, probes=0, store=otdam.RunStore(tmp_path / "runs", checks=0))
    np.testing.assert_allclose(study.run().indices, [3, 3], atol=1e-4)
    made = len(calls)
    assert study.run().converged and len(calls) == made


def test_a_copula_of_any_kind_is_kept_if_all_share_it():
    one, two = (function(f, ["a", "b"], copula=ot.ClaytonCopula(2)) for f in ("a + 2", "b + 2"))
    exact = 2 * special.ndtr(-2) - one.distribution.computeCDF([-2, -2])
    assert covers(otdam.MonteCarlo(otdam.series_system([one, two]), 20_000).run(), exact, 1.7)
    with pytest.raises(otdam.InputError, match="copula"):
        otdam.series_system([one, function("a", ["a", "b"])])


def test_each_member_keeps_its_own_range_and_its_own_warnings():
    class Narrow(Margin):
        input_warnings = ("It is narrow.",)

        def with_values(self, values):
            return Narrow(self.values | dict(values))

        def quantity(self, name):
            return Quantity("kPa", 9.0, 11.0)

    narrow, wide = (otdam.Problem(kind(), {"strength": STRENGTH}) for kind in (Narrow, Margin))
    system = otdam.series_system({"narrow": narrow, "wide": wide})
    np.testing.assert_allclose(system.evaluate([[5], [10], [15]]), [5, 10, 11])
    result = otdam.MonteCarlo(system, 1000).run()
    assert result.out_of_range["strength"] == np.count_nonzero(abs(system.sample(1000) - 10) > 1)
    assert any("narrow: It is narrow." in warning for warning in result.warnings)


def test_problems_that_disagree_are_refused():
    problem = two_models()["loaded"]
    other = otdam.Problem(Margin(), {"strength": otdam.normal(10, std=2)})
    with pytest.raises(otdam.InputError, match="strength is defined differently"):
        otdam.series_system([problem, other])
    other = otdam.Problem(Margin(), problem.inputs, {("strength", "load"): 0.5})
    with pytest.raises(otdam.InputError, match="load and strength are correlated"):
        otdam.series_system([problem, other])


@pytest.mark.parametrize("problems", [[], {}, "both", [Margin()], None])
def test_anything_but_problems_is_refused(problems):
    with pytest.raises(otdam.InputError):
        otdam.series_system(problems)
