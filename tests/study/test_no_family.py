"""A source with no family: what it draws, its link, its labels, and its stored studies."""

import json
import shutil

import numpy as np
import pytest
from scipy import signal, stats

from osar_env import InputError, Problem, Source, Study
from osar_env.belief.inputs.raw import raw_posterior
from osar_env.data import read_observations
from osar_env.families import Categorical, Records
from osar_env.families.link import link_of
from osar_env.families.sample import Sample
from tests.study.support import rows_of, write_rows
from tests.support import ROOT


def linked(correlation, size, rng):
    fresh = np.sqrt(1 - correlation**2) * rng.standard_normal(size + 50)
    return signal.lfilter([1], [1, -correlation], fresh)[50:]


def weekly_excess(level, inputs):
    return abs(inputs["x"].draw((20, 7)).sum(axis=1) - level).mean()


def started(folder, observations, family=None, simulate=weekly_excess):
    source = Source("x", family, observations=observations, closed=True)
    study = Study.start(folder / "s.json", Problem([0, 10, 20], [source], simulate, budget=200))
    study.ask()
    return study


def distributions(values, count=400):
    source = Source("x", observations=values)
    posterior = raw_posterior(source.model, Sample.of(source.in_hand.values))
    return [posterior.draw(seed)[0].distribution() for seed in range(count)]


def share_above(edge, tables):
    return np.array([table.probabilities[table.values > edge].sum() for table in tables])


@pytest.mark.parametrize("size", [15, 400])
def test_a_new_value_passes_the_largest_about_as_often_as_in_truth(size):
    """Of any continuous distribution, that chance is 1 / (n + 1)."""
    samples = (np.random.default_rng(seed).lognormal(0, 0.7, size) for seed in range(40))
    shares = [share_above(values.max(), distributions(values, 20)).mean() for values in samples]
    assert 0 < np.mean(shares) < 1.5 / (size + 1)
    assert size > 100 or np.mean(shares) > 0.25 / (size + 1)


def test_many_values_overrule_the_smooth_fit():
    rng = np.random.default_rng(0)
    values = np.where(rng.random(2000) < 0.5, 1, 10) + rng.random(2000)
    tables = distributions(values)
    # The fit has a weight of 10 in 2,010, and one group of merged values may span the valley.
    assert (share_above(2.1, tables) - share_above(9.9, tables)).mean() < 0.005 + 0.01


def test_counts_stay_whole_and_no_value_gets_a_sign_that_none_had():
    rng = np.random.default_rng(0)
    counts, shares = (distributions(x, 1)[0].values for x in (rng.poisson(2, 30), rng.random(30)))
    assert not (counts % 1).any() and counts.min() >= 0
    assert shares.min() >= 0 and shares.max() <= 1


@pytest.mark.parametrize("correlation", [-0.5, 0.6])
def test_linked_data_give_linked_draws(correlation):
    rng = np.random.default_rng(1)
    table = distributions(np.exp(linked(correlation, 3000, rng)), 1)[0]
    draws = np.log(table.sample(20_000, rng))
    error = (1 - correlation**2) ** 0.5 * (2 / 3000) ** 0.5  # Of the estimate, and of its draw.
    assert np.corrcoef(draws[1:], draws[:-1])[0, 1] == pytest.approx(correlation, abs=4 * error)


def test_linked_data_leave_the_doubt_of_fewer():
    """The mean of n such values has (1 + ρ) / (1 − ρ) times the variance."""
    values = linked(0.6, 2000, np.random.default_rng(2))
    means = [table.probabilities @ table.values for table in distributions(values)]
    assert np.std(means) == pytest.approx((4 / 2000) ** 0.5, rel=4 * (1 / 800 + 0.03**2) ** 0.5)


def test_independent_data_are_seldom_taken_for_linked():
    rng, follows = np.random.default_rng(3), np.arange(60) > 0
    links = [link_of(rng.gamma(2, 1, 60), follows) for _ in range(1000)]
    assert np.mean([link.chance for link in links]) < 0.1
    assert np.mean([link.likeliest != 0 for link in links]) < 0.03


def test_sorted_data_have_no_link():
    values = np.sort(np.random.default_rng(0).gamma(2, 1, 80))
    assert {table.link for table in distributions(values, 50)} == {0}


def test_the_report_says_that_they_are_linked_and_an_outside_simulator_can_follow(tmp_path, osar):
    study = started(tmp_path, 2 + linked(0.7, 300, np.random.default_rng(0)))
    study.write_runs(tmp_path / "runs.csv")
    row, table = rows_of(tmp_path / "runs.csv")[0], study.pending().distributions[0]["x"]
    assert float(row["x link"]) == table.link == pytest.approx(0.7, abs=0.25)
    # The manual's recipe.
    levels = stats.norm.cdf(linked(table.link, 20_000, np.random.default_rng(1)))
    ends = np.cumsum(json.loads(row["x probabilities"]))[:-1]
    theirs = np.array(json.loads(row["x values"]))[ends.searchsorted(levels)]
    ours = table.sample(20_000, np.random.default_rng(2))
    their_link, our_link = (np.corrcoef(x[1:], x[:-1])[0, 1] for x in (theirs, ours))
    assert their_link == pytest.approx(our_link, abs=4 * (2 / 20_000) ** 0.5)
    study.run(jobs=1)
    assert any("x is drawn" in x and "not independent" in x for x in study.report().assumptions)


def test_rows_follow_the_link_of_a_column(tmp_path):
    rng, seen = np.random.default_rng(0), []
    rows = {"noise": rng.random(500), "level": linked(0.7, 500, rng)}

    def simulate(solution, inputs):
        levels = inputs["x"].draw(500)["level"]
        seen.append(np.corrcoef(levels[1:], levels[:-1])[0, 1])
        return solution + levels.mean()

    started(tmp_path, rows, Records(["noise", "level"]), simulate).run(jobs=1)
    assert np.mean(seen) == pytest.approx(0.7, abs=4 * (0.51 / 500) ** 0.5)


def test_labels_need_no_family(tmp_path, osar):
    kinds = np.random.default_rng(0).choice(["card", "cash", "=1+1"], 90, p=[0.6, 0.3, 0.1])
    (tmp_path / "kinds.csv").write_text("kind\n" + "\n".join(kinds[:60]))
    (tmp_path / "more.csv").write_text("kind\n" + "\n".join([*kinds[60:], "CARD", "cheque"]))
    (tmp_path / "model.py").write_text(
        "from osar_env import Problem, Source\n"
        "from osar_env.data import read_observations\n"
        "from osar_env.families import Categorical\n"
        f"file = {str(tmp_path / 'kinds.csv')!r}\n"
        "kinds = read_observations(file, 'kind', family=Categorical())\n"
        "sources = [Source('kind', observations=kinds)]\n"
        "def simulate(share, inputs):\n"
        "    return abs(share - (inputs['kind'].draw(200) == 'card').mean())\n"
        "problem = Problem([0.1, 0.6, 1], sources, simulate, budget=300)"
    )
    study = Study.start(tmp_path / "s.json", f"{tmp_path / 'model.py'}:problem")
    tell = "study", "tell", study.path, tmp_path / "more.csv", "--source", "kind"
    assert osar(*tell, "--column", "kind")[0] == 0
    while not study.ask().runs:
        study.close_source("kind")
    study.run(jobs=1)
    report = study.report()
    shares = {x.parameter: x.estimate for x in report.plain_inputs}
    assert report.recommendation == 0.6
    assert shares["share of card"] == pytest.approx(((kinds == "card").sum() + 1) / 92)
    assert shares["share of cheque"] == pytest.approx(1 / 92)
    exported = [row["value"] for row in rows_of(study.export(tmp_path / "export")[0])]
    assert set(exported) == {"card", "cash", "'=1+1", "cheque"}
    with pytest.raises(InputError, match="mix labels and numbers"):
        study.tell_observations("kind", [1.5, 2.5])


def test_a_word_among_numbers_is_refused():
    with pytest.raises(InputError, match="observation 3 is 'n/a'"):
        Source("x", observations=[1.5, 2.0, "n/a", 4.0])


def test_fit_leads_to_no_family(tmp_path, osar):
    values = np.random.default_rng(0).gamma(3, 2, 200).round(3)
    (file := tmp_path / "jobs.csv").write_text("job\n" + "\n".join(map(str, values)))
    status, output, _ = osar("fit", file, "--column", "job")
    names = {"Source": Source, "read_observations": read_observations, "Categorical": Categorical}
    source = eval(output.splitlines()[-1], names)
    assert status == 0 and "add Gamma()" in output
    assert type(source.family).__name__ == "Empirical"
    assert source.observations.tolist() == values.tolist()


@pytest.fixture
def old(tmp_path):
    return shutil.copytree(ROOT / "tests/stored/study-4-no-family", tmp_path / "old")


def test_a_stored_study_keeps_every_theta_and_its_pending_runs_draw_as_they_did(old):
    study = Study(old / "study.json")
    assert study.report().earlier_runs == 6
    assert study.run(jobs=1) == len(rows_of(old / "runs.csv"))
    now, then = rows_of(study.export(old / "now")[1]), rows_of(old / "export-after-run/runs.csv")
    for ours, theirs in zip(now, then, strict=True):
        assert ours["job link"] == ours["visit link"] == "0.0"
        assert theirs.items() - ours.items() == {("export", theirs["export"])}
    assert Study(old / "study.json").ask()


def test_its_list_of_runs_and_its_export_can_be_told(old):
    rows = [row | {"output": n % 7} for n, row in enumerate(rows_of(old / "runs.csv"))]
    write_rows(old / "runs.csv", rows)
    assert Study(old / "study.json").read_outputs(old / "runs.csv") == len(rows)
    fresh = Study.start(old / "fresh.json", f"{old / 'model.py'}:problem")
    assert fresh.tell_runs(old / "export-after-run/runs.csv") == 24 + len(rows)
