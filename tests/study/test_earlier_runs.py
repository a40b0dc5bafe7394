"""Runs that a study did not ask for."""

import itertools

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from osar_env import DataWarning, InputError, Problem, Source, Study, grid
from osar_env.families import Normal

_names = itertools.count()
MEANS = {(1, "a"): 0.0, (1, "b"): 0.4, (2, "a"): 0.5, (2, "b"): 0.9}
DATA = np.random.default_rng(0).permutation(stats.norm.ppf((np.arange(50) + 0.5) / 50))


def simulate(solution, theta, rng):
    noise = rng.standard_normal((2, 2))[solution["n"] - 1, "ab".index(solution["kind"])]
    return MEANS[solution["n"], solution["kind"]] + 0.5 * theta[0] * solution["n"] + noise


@pytest.fixture
def start(tmp_path):
    def start(seed=0, simulator=simulate, **fields):
        source = Source("x", Normal(variance=1), observations=DATA, closed=True)
        problem = Problem(
            grid(n=[1, 2], kind=["a", "b"]), [source], simulator, **{"budget": 100} | fields
        )
        return Study.start(tmp_path / f"{next(_names)}.json", problem, seed=seed, rounds=4)

    return start


def earlier(size=40, seed=0, shift=lambda solution: 0.0):
    rng, solutions = np.random.default_rng([1, seed]), grid(n=[1, 2], kind=["a", "b"]) * (size // 4)
    outputs = [simulate(solution, [0.1], rng) + shift(solution) for solution in solutions]
    return pd.DataFrame(solutions).assign(**{"x mean": 0.1, "output": outputs})


def finish(study):
    while study.ask():
        study.run(jobs=1)
    return study.report()


def test_they_are_free_and_can_be_undone(start):
    study, plain = start(), finish(start())
    assert study.tell_runs(earlier(400)) == 400
    report = study.report()
    assert (report.spent, report.simulations, report.earlier_runs, report.index) == (0, 0, 400, 0)
    assert "400 earlier run(s) count as about" in str(report)
    assert study.undo().text == "saved 400 earlier run(s)"
    again = finish(study)
    assert (again.confidence, again.earlier_runs) == (plain.confidence, 0)
    study.undo(2)
    assert study.report().earlier_runs == 400 and study.report().spent == 100


@pytest.mark.slow
def test_they_count_and_less_so_without_theta(start):
    gains = []
    for seed in range(8):
        known, unknown = start(seed), start(seed)
        known.tell_runs(earlier(seed=seed))
        unknown.tell_runs(earlier(seed=seed).drop(columns="x mean"))
        known, unknown, plain = map(finish, (known, unknown, start(seed)))
        assert known.simulations == plain.simulations == 100 and not known.warnings
        assert 0 < unknown.earlier_worth < known.earlier_worth <= 40
        gains.append(np.ptp(plain.designs[0].interval) - np.ptp(known.designs[0].interval))
    assert np.mean(gains) > 0


@pytest.mark.parametrize("shift", [lambda s: 2.0, lambda s: -3.0 * (s["kind"] == "b")])
@pytest.mark.parametrize("dropped", [[], ["x mean"]])
def test_those_of_another_model_get_a_warning_and_count_less(start, shift, dropped):
    study = start(budget=200)
    study.tell_runs(earlier(shift=shift).drop(columns=dropped))
    report = finish(study)
    assert "disagree" in report.warnings[0] and report.index == 0 and report.earlier_worth < 25


def test_the_warning_comes_at_once_if_there_are_new_runs(start):
    finish(study := start())
    with pytest.warns(DataWarning, match="disagree"):
        study.tell_runs(earlier(shift=lambda solution: 5.0))


def test_every_form_of_a_table_gives_the_same_answer(start, tmp_path):
    table, confidences = earlier().assign(seed=np.arange(40) // 4), set()
    table.to_csv(tmp_path / "german.csv", sep=";", decimal=",", index=False)
    table.rename(columns=str.upper).to_excel(tmp_path / "book.xlsx", index=False, startrow=2)
    named = table.assign(solution=grid(n=[1, 2], kind=["a", "b"]) * 10).drop(columns=["n", "kind"])
    named.to_csv(tmp_path / "named.csv", index=False)
    loose = named.drop(columns="x mean").assign(
        solution=[{"kind": x["kind"], "n": float(x["n"])} for x in named["solution"]],
        theta=[[0.1]] * 40,
    )
    loose.to_csv(tmp_path / "loose.csv", index=False)
    files = [tmp_path / name for name in ("german.csv", "book.xlsx", "named.csv", "loose.csv")]
    for form in (
        table,
        table.to_dict("list"),
        named.to_dict("records"),
        table.rename(columns={"x mean": "x"}),
        table.rename(columns={"x mean": "θ"}),
        loose.assign(theta=list(np.full((40, 1), 0.1))),
        *files,
    ):
        (study := start()).tell_runs(form)
        confidences.add(round(study.report().confidence, 6))
    assert len(confidences) == 1


def test_another_studys_export_can_be_told(start, tmp_path):
    first, second = start(), start()
    first.tell_runs(earlier(8).drop(columns="x mean"))
    before = finish(first)
    first.export(tmp_path / "export")
    assert second.tell_runs(tmp_path / "export/runs.csv") == 108
    assert second.report().designs[0].estimate == pytest.approx(
        before.designs[0].estimate, abs=0.15
    )
    with pytest.raises(InputError, match="in the study already"):
        first.tell_runs(tmp_path / "export/runs.csv")


def spoilt(column, value):
    table = earlier(8).assign(seed=range(8)).astype(object)
    table.loc[4, column] = value
    return table


@pytest.mark.parametrize(
    ("table", "cause"),
    [
        (spoilt("n", 3), "row 5: n 3, kind 'a' is none of the problem's solutions"),
        (spoilt("kind", None), "row 5: .* is none of"),
        (spoilt("output", None), "row 5: its output is missing"),
        (spoilt("output", np.inf), "row 5"),
        (spoilt("output", "failed"), "row 5: 'failed'"),
        (spoilt("x mean", "high"), "row 5: 'high'.*'x mean'"),
        (spoilt("seed", 0), "row 5: it has the solution, θ and seed of row 1"),
        (earlier().drop(columns="kind"), "row 1: n 1 fits several"),
        (earlier().drop(columns="output"), "needs a column 'output'"),
        (earlier()[["output"]], "needs a column 'solution', or the columns"),
        (
            earlier(4).drop(columns="x mean").assign(theta=[[1], None, [1, 2], [1]]),
            r"row 3: its θ is \[1, 2\], and no list of \['x mean'\]",
        ),
        (earlier()[:0], "holds no runs"),
        ([1, 2], "are a file, a DataFrame"),
    ],
)
def test_a_table_that_cannot_be_matched_is_refused_whole(start, table, cause):
    with pytest.raises(InputError, match=cause):
        (study := start()).tell_runs(table)
    assert not study.history()


def test_a_wild_output_is_questioned_when_it_is_told(start):
    table = earlier()
    table.loc[7, "output"] = 1e6
    with pytest.warns(DataWarning, match="Is the output of run 7 really 1000000"):
        start().tell_runs(table)


def test_a_value_between_those_of_a_range_is_explained(tmp_path):
    study = Study.start(tmp_path / "s.json", Problem(grid(Q=(500, 1200)), [], budget=9))
    with pytest.raises(InputError, match=r"row 2: Q 600 is none.*give `grid` a list"):
        study.tell_runs({"Q": [500, 600], "output": [1, 2]})


def test_a_number_with_a_unit_is_matched_as_text(tmp_path):
    study = Study.start(tmp_path / "s.json", Problem(["10 min", "2 h"], [], budget=9))
    with pytest.raises(InputError, match="row 2: solution '10 h' is none"):
        study.tell_runs({"solution": ["10 MIN", "10 h"], "output": [1, 2]})


def test_a_repeat_is_refused_and_a_stray_column_is_named(start):
    with pytest.warns(DataWarning, match=r"did not use .*'x meen'.*θ are \['x mean'\]"):
        (study := start()).tell_runs(earlier().rename(columns={"x mean": "x meen"}))
    with pytest.raises(InputError, match="The first 40 of these 60"):
        study.tell_runs(earlier(60))
    assert study.tell_runs(earlier(), again=True) == 40


def test_named_outputs_through_the_command_line(osar, tmp_path):
    (tmp_path / "model.py").write_text(
        "from osar_env import Problem\n"
        "problem = Problem(['-a', 'b'], [], budget=50, objective='cost', constraints='wait <= 3')\n"
    )
    rows = [
        f"{name},{cost + n / 10},{wait + n % 3 / 10}"
        for name, cost, wait in (("-a", 1, 9), ("B", 5, 1))
        for n in range(9)
    ]
    (runs := tmp_path / "runs.csv").write_text("\n".join(["Solution,Cost,Wait", *rows]))
    osar("study", "start", study := tmp_path / "s.json", "--problem", tmp_path / "model.py:problem")
    assert "18 earlier run(s) count as about" in osar("study", "tell", study, runs, "--earlier")[1]
    assert "Recommendation: b" in osar("study", "report", study)[1]
