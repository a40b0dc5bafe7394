import contextlib
import csv
import json
import multiprocessing
import shutil
import time

import numpy as np
import pytest

from osar_env import DataWarning, InputError, SimulatorError, Source, Study
from osar_env.families import Exponential
from tests.support import OLD_PPO, ROOT, toy, toy_simulate

pytestmark = pytest.mark.filterwarnings("ignore::osar_env.DataWarning")
PROBLEM_FILE = """
from osar_env import Problem, Source
from osar_env.families import Exponential

def simulate(solution, theta, rng):
    return (theta[0] - len(solution) / 2) ** 2 + rng.standard_normal()

problem = Problem(
    ["=1+1", "$x^$a", "'q"], [Source("-gap", Exponential(), bounds=(1, 3))], simulate, budget=300
)
"""


@pytest.fixture
def path(tmp_path):
    return tmp_path / "study.json"


@pytest.fixture
def from_file(tmp_path, path):
    (tmp_path / "model.py").write_text(PROBLEM_FILE)
    return Study.start(path, f"{tmp_path / 'model.py'}:problem")


def serve(open_study, rng):
    """Ask once and tell everything, opening the study for each call."""
    batch = open_study().ask()
    for source, count in batch.observations.items():
        open_study().tell_observations(source, rng.exponential(1.5, count))
    open_study().run(jobs=1)
    return batch


@pytest.mark.parametrize(
    ("agent", "continuous"),
    [("descent", True), ("osar+", False), ("ppo", True), pytest.param(OLD_PPO, False, id="a view")],
)
def test_reopening_between_every_call_changes_no_answer(tmp_path, agent, continuous):
    problem = toy(continuous, variance=None, budget=900, title="One title")
    kept = Study.start(tmp_path / "kept.json", problem, agent=agent)
    Study.start(tmp_path / "reopened.json", problem, agent=agent)
    histories = []
    for open_study in (lambda: kept, lambda: Study(tmp_path / "reopened.json", problem)):
        rng, batches = np.random.default_rng(0), []
        while batch := serve(open_study, rng):
            batches.append(repr(batch))
        histories.append((batches, open_study().report()))
    assert histories[0] == histories[1]
    assert (kept.report().recommendation, kept.report().spent) == (3, 900)


@pytest.mark.parametrize(("design", "first_runs"), [("halton", 3 * 7), (None, 0)])
def test_telling_in_part_late_and_more_than_asked(path, design, first_runs):
    study, rng = Study.start(path, toy(True, design=design)), np.random.default_rng(0)
    first = study.ask()
    assert len(first.runs) == first_runs, "a small initial design"
    study.tell_observations("a", rng.exponential(1.5, 4))
    study.tell_observations("b", rng.exponential(1.5, 25))
    assert study.ask().observations == {"a": 6}
    with pytest.raises(InputError, match="until the first runs"):
        study.report()
    for _ in range(5):
        serve(lambda: study, rng)
    late = study.ask()
    for _ in range(40):
        everything = study.ask(more=True)
    assert len(everything.runs) > len(late.runs)
    assert (
        study.report().spent + len(everything.runs) + sum(everything.observations.values()) == 600
    )
    for run in reversed(everything.runs):
        study.tell_outputs({run.number: toy_simulate(run.solution, run.theta, rng)})
    study.tell_observations("a", rng.exponential(1.5, 500))
    study.close_source("b")
    assert not study.ask()
    assert study.report().spent > 600


def test_a_batch_told_twice_is_noticed(from_file):
    values = np.random.default_rng(0).exponential(2, 20)
    from_file.ask()
    from_file.tell_observations("-gap", values[:10])
    from_file.ask()
    from_file.tell_outputs({0: 1.0})
    before = from_file.path.read_bytes()
    for tell, message in [
        (lambda: from_file.tell_observations("-gap", values[:10]), "first 10 of these 10"),
        (lambda: from_file.tell_observations("-gap", values), "first 10 of these 20"),
        (lambda: from_file.tell_observations("-gap", [1, -1]), "observation 2 is -1"),
        (lambda: from_file.tell_observations("gap", [1]), "Did you mean '-gap'"),
        (lambda: from_file.tell_outputs({0: 1.0}), "told before"),
        (lambda: from_file.tell_outputs({1: 5.0, 0: 2.0}), "Run 0 was told before, as 1.0"),
        (lambda: from_file.tell_outputs({1: np.nan}), "not a usable number"),
        (lambda: from_file.tell_outputs({999: 1.0}), "never asked"),
        (lambda: Study.start(from_file.path, toy()), "exists already"),
    ]:
        with pytest.raises(InputError, match=message):
            tell()
    assert from_file.path.read_bytes() == before
    from_file.tell_observations("-gap", values[:10], again=True)


def test_a_changed_problem_is_noticed(from_file, tmp_path, path):
    model = tmp_path / "model.py"
    model.write_text(PROBLEM_FILE + "# Only a comment.\n")
    Study(path)
    model.write_text(PROBLEM_FILE.replace("(1, 3)", "(1, 4)"))
    with pytest.raises(InputError, match="support of -gap"):
        Study(path)
    model.write_text(PROBLEM_FILE.replace("/ 2", "/ 3").replace("300", "400"))
    with pytest.raises(InputError, match="budget and code changed"):
        Study(path)
    Study(path, accept_changes=True)
    shutil.copytree(tmp_path, moved := tmp_path.with_name(tmp_path.name + "-moved"))
    model.unlink()
    assert Study(moved / path.name).problem.budget == 400


def test_a_damaged_or_newer_file_is_refused(from_file, path):
    text = path.read_text()
    for damaged, message in [
        (text[:-9], "damaged"),
        (text.replace('"seed": 0', '"seed": 1'), "checksum"),
        (text.replace('"version": 5', '"version": 6'), "Upgrade"),
    ]:
        path.write_text(damaged)
        with pytest.raises(InputError, match=message):
            Study(path)


def flaky(solution, theta, rng):
    time.sleep(0.03)
    return 1 / 0 if solution == 4 and theta[0] == 2 else toy_simulate(solution, theta, rng)


def test_a_simulator_that_fails_halfway_keeps_its_runs_for_any_jobs(tmp_path):
    outputs = []
    for jobs in (1, 2):
        problem = toy(simulate=flaky, initial_points=25)
        study = Study.start(tmp_path / f"{jobs}.json", problem)
        study.ask()
        with pytest.raises(SimulatorError, match=r"solution 4 at θ = \[2.0"):
            study.run(jobs=jobs)
        assert [run.number for run in study.pending().runs] == [70, 71, 72, 73, 74]
        events = [e for e in json.loads(study.path.read_text())["events"] if e["kind"] == "outputs"]
        outputs.append({r: v for e in events for r, v in zip(e["runs"], e["values"], strict=True)})
    assert outputs[0] == outputs[1]


def test_pools_are_replayed_until_they_run_out(path):
    pool = np.random.default_rng(0).exponential(1.5, 15)
    study = Study.start(
        path, toy(sources=[Source(n, Exponential(), bounds=(1, 2), pool=pool) for n in "ab"])
    )
    while study.ask():
        study.run(jobs=1)
    assert (study.report().observations, study.report().simulations) == ({"a": 15, "b": 15}, 570)


@pytest.mark.parametrize(
    ("noise", "count", "limit"), [(1e-2, 10, "data"), (30, 20_000, "simulation")]
)
def test_the_report_says_what_limits_it(path, noise, count, limit):
    def simulate(solution, theta, rng):
        return (theta.sum() - solution) ** 2 + noise * rng.standard_normal()

    study = Study.start(path, toy(simulate=simulate, variance=noise**2, initial_points=25))
    study.ask(), study.run(jobs=1)
    for seed, source in enumerate("ab"):
        study.tell_observations(source, np.random.default_rng(seed).exponential(1.5, count))
    assert study.report().limited_by == limit


def test_an_outside_simulator_through_the_command_line(from_file, osar, path, tmp_path):
    runs, data = tmp_path / "runs.csv", tmp_path / "data.csv"
    assert "Collect 10 observation(s) of -gap" in osar("study", "ask", path)[1]
    data.write_text("Gap;x\n" + "\n".join(f"{n % 5},{n};0" for n in range(10)))
    assert osar("study", "tell", path, data, "--source=-gap", "--column", "gap")[0] == 0
    from_file.close_source("-gap")
    for _ in range(2):
        assert osar("study", "ask", path, "--csv", runs)[0] == 0
        rows = list(csv.reader(runs.open(encoding="utf-8-sig")))
        assert not any(cell.startswith(("=", "-")) for row in rows for cell in row)
        for filled in (rows[1:3], rows[1:]):
            for row in filled:
                row[4] = f"{int(row[0]) % 3 / 10 + 5 * (row[1] != chr(39) + '=1+1')}".replace(
                    ".", ","
                )
            with runs.open("w", encoding="utf-16", newline="") as file:
                csv.writer(file, delimiter=";").writerows(rows)
            if len(filled) == 2:
                assert "not been told" in osar("study", "ask", path, "--csv", runs)[2]
            assert osar("study", "tell", path, runs)[0] == 0
    assert "told before" in osar("study", "tell", path, runs)[2]
    report = osar("study", "report", path, "--json", "--picture", tmp_path / "state.svg")[1]
    assert json.loads(report)["recommendation"] == "=1+1"
    assert "$x^$a" in (tmp_path / "state.svg").read_text().replace("\\", "")
    other = Study.start(tmp_path / "other.json", from_file.problem)
    with pytest.raises(InputError, match="another study"):
        other.read_outputs(runs)


def test_telling_data_that_do_not_fit_warns(from_file):
    with pytest.warns(DataWarning, match="do not fit"):
        from_file.tell_observations("-gap", np.random.default_rng(0).uniform(1.9, 2.1, 50))


def keep_telling(path, first, count, acknowledged):
    study = Study(path)
    for value in range(first, first + count):
        study.tell_observations("-gap", [value], again=True)
        acknowledged.send(value)


def keep_changing(path, first, acknowledged):
    """Every kind of change in turn. It sends how many there must be by now."""
    study = Study(path, accept_changes=True)
    model = path.with_name("model.py")

    def amend():
        replacement = model.with_suffix(".new")
        replacement.write_text(PROBLEM_FILE.replace("300", str(10**6 + len(study.history()))))
        replacement.replace(model)
        return Study(path, accept_changes=True)

    steps = [
        lambda: study.tell_observations("-gap", [2], again=True),
        lambda: study.correct(0, 5.0),
        lambda: study.undo(),
        lambda: study.drop([study.ask(more=not study.pending().runs).runs[0].number], failed=True),
        lambda: study.export(path.with_name("export")),
        amend,
    ]
    for step in range(first, first + 10**4):
        result = steps[step % len(steps)]()
        study = result if isinstance(result, Study) else study
        acknowledged.send(study.history())


def told(path):
    return [event["values"][0] for event in json.loads(path.read_text())["events"]]


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")
def test_a_kill_at_100_random_moments_loses_nothing_acknowledged(from_file, path, monkeypatch):
    # Without the checks of fit, nearly all of a call's time is spent on the file.
    monkeypatch.setattr("osar_env.study.intake.objections.doubts_about", lambda *_: [])
    context, rng = multiprocessing.get_context("fork"), np.random.default_rng(0)
    for _ in range(2):
        serve(lambda: from_file, rng)
    from_file.close_source("-gap")
    while len(from_file.pending().runs) < 100:
        from_file.ask(more=True)
    for attempt in range(100):
        receiver, sender = context.Pipe(duplex=False)
        child = context.Process(target=keep_changing, args=(path, attempt, sender))
        child.start()
        sender.close()
        assert receiver.poll(60)
        acknowledged = receiver.recv()
        time.sleep(rng.uniform(0, 0.01))
        child.kill(), child.join()
        with contextlib.suppress(EOFError, OSError):
            while True:
                acknowledged = receiver.recv()
        kept = Study(path, accept_changes=True).history()[: len(acknowledged)]
        assert [change[:3] for change in kept] == [change[:3] for change in acknowledged]
    words = {change.text.split()[0] for change in kept}
    assert words >= {"saved", "corrected", "undid", "dropped", "accepted"}
    assert Study(path).report().simulations == 18


@pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")
def test_two_processes_lose_nothing(from_file, path):
    context = multiprocessing.get_context("fork")
    _receiver, sender = context.Pipe(duplex=False)
    children = [context.Process(target=keep_telling, args=(path, n, 40, sender)) for n in (0, 40)]
    for method in ("start", "join"):
        for child in children:
            getattr(child, method)()
    assert sorted(told(path)) == list(range(80))


def test_a_version_1_study_opens_whole(tmp_path):
    shutil.copytree(ROOT / "tests/stored/study-1", tmp_path / "copy")
    study = Study(tmp_path / "copy/study.json")
    report = study.report()
    assert (report.spent, report.simulations, report.observations) == (157, 97, {"-gap": 60})
    assert len(study.pending().runs) < len(study.ask(more=True).runs)
