"""Stored runs are made again before they are used, so an edit that nothing shows is still seen."""

import functools
import json
import os
import sqlite3
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing

import numpy as np
import pytest

import otdam
from otdam.execution import recheck
from otdam.execution.runner import Runner
from tests.execution.helpers import CHECKS, problem_of, stream

pytestmark = pytest.mark.filterwarnings("ignore:The .* runs in")


@pytest.fixture
def store(tmp_path):
    return tmp_path / "runs.db"


@pytest.fixture
def hide(monkeypatch):
    """Sets numbers where no fingerprint looks."""
    monkeypatch.setenv("OTDAM_HIDDEN", "{}")
    return lambda **numbers: monkeypatch.setenv("OTDAM_HIDDEN", json.dumps(numbers))


def hidden():
    return json.loads(os.environ["OTDAM_HIDDEN"])


def factor(a, b, numbers):
    """Each number is an edit: everywhere, where the dam fails, where it is safest, or far out."""
    output = a / b * numbers.get("scale", 1) + numbers.get("shift", 0)
    output -= numbers.get("weak", 0) * (a / b < 1)
    output += numbers.get("strong", 0) * (a / b > 2.3)
    return output + numbers.get("remote", 0) * (max(abs(a - 3) / 0.5, abs(b - 2) / 0.4) > 2.2)


@pytest.mark.parametrize("seed", range(8))
def test_random_edits_are_never_served_stale(seed, store, hide):
    random = np.random.default_rng(seed)
    seen, unseen = {}, {}
    problem = problem_of(lambda a, b: factor(a, b, seen | hidden()))
    history = [({}, {})]
    reused = 0
    for _ in range(25):
        action = random.choice(["seen", "unseen", "undo", "nothing"])
        if action == "undo":
            shown, unseen = map(dict, history[random.integers(len(history))])
            seen.clear()
            seen.update(shown)
        elif action != "nothing":
            name = str(random.choice(["scale", "shift", "weak", "strong", "remote"]))
            (seen if action == "seen" else unseen)[name] = 1 + 10 ** random.uniform(-6, 0)
        history.append((dict(seen), dict(unseen)))
        hide(**unseen)
        size = int(random.integers(5, 150))
        x = problem.sample(size, seed=1)
        if random.random() < 0.5:
            outputs, runner = stream(problem, size, store=store)
        else:
            with Runner(problem, store=store) as runner:
                outputs = runner.evaluate(x)
        assert outputs.tolist() == [factor(a, b, seen | unseen) for a, b in x]
        reused += runner.reused
    assert reused > 100


@pytest.mark.parametrize("pause", [0, 0.011])
def test_a_mismatch_keeps_the_old_runs_and_says_why(store, hide, pause):
    problem = problem_of(lambda a, b: time.sleep(pause) or factor(a, b, hidden()))
    study = otdam.MonteCarlo(problem, 12, store=store)
    first = study.run()
    hide(shift=0.5)
    with pytest.warns(UserWarning, match="12 runs in runs.db cannot be used: the model has"):
        second = study.run()
    assert second.mean == pytest.approx(first.mean + 0.5)
    assert any("now gives" in note and "kept" in note for note in second.notes)
    hide()
    assert stream(problem, 12, seed=0, store=store)[1].reused == 12
    assert len(otdam.read_runs(store)) == 24 * bool(pause)


def test_a_changed_fingerprint_is_named_and_costs_no_check(store):
    calls, load = [], 1

    def solver(a, b):
        calls.append(a)
        return a / b / load

    stream(problem_of(solver), store=store)
    load = 2
    (note,) = stream(problem_of(solver), store=store)[1].notes
    assert "load changed" in note and len(calls) == 40


def test_runs_of_other_parameters_are_mentioned_unless_the_same_study_made_them(store):
    def unused(result):
        return [note for note in result.notes if "cannot be used" in note]

    model = otdam.CallableModel(lambda a, b: a / b, {"a": 3, "b": 2})
    study = otdam.MonteCarlo(otdam.Problem(model, {"a": otdam.normal(3, 0.5)}), 10, store=store)
    assert not unused(otdam.Sweep(study, {"b": [2, 2.5]}, store=store).run())
    assert not unused(otdam.Sweep(study, {"b": [2, 2.5, 3]}, store=store).run())
    (note,) = unused(study.with_parameters({"b": 4}).run())
    assert "30 runs" in note and "other parameters" in note


@pytest.mark.parametrize("checks", [0, 1, 2, 12])
def test_the_user_sets_the_number_of_checks_and_the_first_is_the_least_safe(store, checks):
    calls = []
    problem = problem_of(lambda a, b: calls.append(a / b) or a / b)
    chosen = otdam.RunStore(store, checks=checks)
    outputs, _ = stream(problem, 300, store=chosen)
    calls.clear()
    assert stream(problem, 300, store=chosen)[1].reused == 300
    assert len(calls) == checks
    assert checks == 0 or min(calls) == outputs.min()


def test_checks_run_on_the_executor_and_are_not_counted(store, hide):
    problem = problem_of(lambda a, b: factor(a, b, hidden()))
    stream(problem, store=store)
    with ThreadPoolExecutor(2) as pool:
        runner = stream(problem, store=store, executor=pool)[1]
        assert (runner.calls, runner.reused) == (20, 20)
        hide(scale=1.01)
        assert stream(problem, store=store, executor=pool)[1].reused == 0


def test_a_noisy_solver_keeps_its_runs_until_it_is_edited(tmp_path, hide):
    noise = np.random.default_rng(0)
    problem = problem_of(lambda a, b: factor(a, b, hidden()) + noise.normal(0, 0.002))
    for trial in range(25):
        store = tmp_path / f"{trial}.db"
        hide()
        stream(problem, store=store)
        runner = stream(problem, store=store)[1]
        assert runner.reused == 20 and "noisy" in runner.notes[0]
        hide(shift=0.03)
        assert stream(problem, store=store)[1].reused == 0


@pytest.mark.parametrize(
    "solver",
    [
        lambda a, noise: np.round(a + 1e-4 * noise, 3),
        lambda a, noise: np.exp(2 * a) * (1 + 1e-3 * noise),
        lambda a, noise: a + 1e-4 * (noise > 1.3),
    ],
    ids=["last digit", "relative", "seldom"],
)
def test_uneven_noise_seldom_costs_the_runs_and_hides_no_edit(solver):
    generator = np.random.default_rng(0)
    problem = problem_of(lambda a, b: a)

    def run(x, factor=1.0):
        return factor * solver(x[:, 0], generator.normal(size=len(x)))

    lost = 0
    for seed in range(60):
        points = problem.sample(300, seed=seed)
        runs = recheck.telling(problem, recheck.OrderedRuns(points, run(points)), 5)
        lost += bool(recheck.compare(runs, run(runs.points), run, 0).mismatch)
        edited = functools.partial(run, factor=1.02)
        assert recheck.compare(runs, edited(runs.points), edited, 0).mismatch
    assert lost <= 3


def test_a_tolerance_allows_for_another_machine(store, hide):
    problem = problem_of(lambda a, b: factor(a, b, hidden()))
    stream(problem, store=store)
    hide(shift=1e-4)
    assert stream(problem, store=otdam.RunStore(store, tolerance=1e-3))[1].reused == 20
    assert stream(problem, store=store)[1].reused == 0


def test_runs_that_gave_no_number_only_for_a_while_are_made_again(store, hide, tmp_path):
    def solver(a, b):
        return None if hidden() and a > 3.3 else a / b

    problem = problem_of(solver, on_error="fail", workdir=tmp_path)
    hide(licence_lost=1)
    failed = np.isinf(stream(problem, 50, store=store)[0]).sum()
    hide()
    outputs, runner = stream(problem, 50, store=store)
    assert failed and np.isfinite(outputs).all() and runner.reused == 50 - failed
    assert np.array_equal(stream(problem, 50, store=store)[0], outputs)


def test_a_model_that_changed_during_a_study_is_not_reused(store, hide):
    problem = problem_of(lambda a, b: time.sleep(0.011) or factor(a, b, hidden()))
    x = problem.sample(12)
    with Runner(problem, store=store) as runner:
        runner.evaluate(x[:1])
        hide(shift=0.01)
        runner.evaluate(x[1:])
    with Runner(problem, store=store) as runner:
        runner.evaluate(x)
    assert runner.reused == 0


def as_earlier_release(store, monkeypatch, problem):
    """Slow runs under an identity that cannot be compared with today's."""
    with monkeypatch.context() as patch:
        for module in "fingerprint", "selection":
            patch.setattr(f"otdam.execution.{module}.PREFIX", "0123")
        patch.setattr("otdam.execution.selection.mapping_key", lambda problem: "")
        stream(problem, 12, store=store)


def slow(cap=9.0):
    calls = []

    def solver(a, b):
        calls.append(a)
        time.sleep(0.011)
        return min(factor(a, b, hidden()), cap)

    return problem_of(solver), calls


def test_slow_runs_of_an_earlier_release_are_adopted_by_one_fingerprint(store, hide, monkeypatch):
    as_earlier_release(store, monkeypatch, slow()[0])
    problem, calls = slow()
    runner = stream(problem, 14, store=store)[1]
    assert (runner.reused, len(calls)) == (12, CHECKS + 2)
    assert "adopted" in runner.notes[0]
    assert stream(problem, 14, store=store)[1].reused == 14
    assert stream(slow(cap=8.0)[0], 14, store=store)[1].reused == 0
    with closing(sqlite3.connect(store)) as connection:
        assert connection.execute("PRAGMA user_version").fetchall() == [(1,)]


def test_earlier_runs_of_another_model_are_not_adopted(store, hide, monkeypatch):
    as_earlier_release(store, monkeypatch, slow()[0])
    hide(scale=1.001)
    runner = stream(slow()[0], 12, store=store)[1]
    assert runner.reused == 0 and "cannot be used" in runner.notes[0]


def test_earlier_runs_that_cannot_be_checked_are_mentioned(store, monkeypatch):
    as_earlier_release(store, monkeypatch, problem_of(lambda a, b: a))
    runner = stream(problem_of(lambda a, b: a), 12, store=store)[1]
    assert runner.reused == 0 and "earlier release" in runner.notes[0]


@pytest.mark.parametrize("options", [{"checks": -1}, {"checks": 1.5}, {"tolerance": -1}])
def test_bad_options_are_refused(options):
    with pytest.raises(otdam.InputError, match=next(iter(options))):
        otdam.RunStore("runs.db", **options)
