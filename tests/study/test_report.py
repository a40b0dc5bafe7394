"""What a report says, against a problem whose answers are known; and its page."""

import json
from html.parser import HTMLParser

import numpy as np
import pytest
from scipy import stats

from osar_env import InputError, Problem, Source, Study
from osar_env.families import Normal
from tests.study.support import rows_of, serve

NAMES = ["<script>alert(1)</script>", "=1+1", "</td>&amp;"]


def simulate(name, theta, rng):
    """The first costs the demand, the second 10.2, and the third 15."""
    return [theta[0], 10.2, 15][NAMES.index(name)] + 0.05 * rng.standard_normal()


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    """The demand's posterior is N(10, 0.2²), and no more data can be had."""
    seen, rng = 10 + 2 * stats.norm.ppf(np.arange(0.005, 1, 0.01)), np.random.default_rng(0)
    sources = [
        Source(name, Normal(variance=4), observations=rng.permutation(seen), cost=30)
        for name in ("<b>demand", "@idle")
    ]
    problem = Problem(NAMES, sources, simulate, budget=1500, run_cost=3)
    study = Study.start(tmp_path_factory.mktemp("report") / "<i>.json", problem)
    for source in sources:
        study.close_source(source.name)
    serve(study, None, 20)
    return study


def test_the_figures_are_those_of_the_closed_form(study):
    report = study.report()
    assert (report.spent, report.simulations) == (1500, 500)
    assert [design.label for design in report.designs] == NAMES
    assert report.designs[0].interval == pytest.approx((9.608, 10.392), abs=0.05)
    assert report.designs[1].estimate == pytest.approx(10.2, abs=0.02)
    assert report.confidence == pytest.approx(stats.norm.cdf(1), abs=0.03)
    assert report.loss_if_wrong == pytest.approx(
        0.2 * (stats.norm.pdf(1) / stats.norm.sf(1) - 1), rel=0.25
    )
    assert report.inputs[0].interval == pytest.approx((9.608, 10.392), abs=0.01)
    hinge = report.hinge
    assert (hinge.source, hinge.above, hinge.rival) == ("<b>demand", True, "=1+1")
    assert hinge.flips_at == pytest.approx(10.2, abs=0.02)
    assert [step.spent for step in report.rounds] == sorted({step.spent for step in report.rounds})
    assert report.forecast.observations == {}
    assert report.forecast.confidence == pytest.approx(report.confidence, abs=0.02)


def test_the_forecast_is_that_of_the_closed_form(study, tmp_path):
    path = tmp_path / "open.json"
    path.write_bytes(study.path.read_bytes())
    reopened = Study(path, study.problem)
    reopened.undo(1)
    forecast = reopened.report(further=9000).forecast
    assert forecast.observations["<b>demand"] > 270
    # With four times the data, the gap's mean has moved by √0.03 and its deviation is 0.1.
    gaps = 0.2 + 0.03**0.5 * stats.norm.ppf(np.arange(0.0005, 1, 0.001))
    assert forecast.confidence == pytest.approx(stats.norm.cdf(np.abs(gaps) / 0.1).mean(), abs=0.05)


class Page(HTMLParser):
    def __init__(self, path):
        super().__init__()
        self.tags, self.texts, self.attributes = set(), [], set()
        self.feed(path.read_text())

    def handle_starttag(self, tag, attributes):
        self.tags.add(tag)
        self.attributes.update(name for name, _ in attributes)

    def handle_data(self, data):
        self.texts.append(data)


def test_names_stay_text_in_the_page_and_the_exports(study, tmp_path):
    study.report(html=tmp_path / "report.html")
    page = Page(tmp_path / "report.html")
    assert {*NAMES, "<b>demand", "<i>"} <= set(page.texts)
    assert not {"script", "link", "img"} & page.tags and not {"src", "href"} & page.attributes
    observations, runs = map(rows_of, study.export(tmp_path))
    assert {row["solution"] for row in runs} == {NAMES[0], "'=1+1", NAMES[2]}
    assert {row["source"] for row in observations} == {"<b>demand", "'@idle"}
    assert (len(observations), len(runs)) == (200, 500)
    study.export(tmp_path)
    (tmp_path / "runs.csv").write_text("my own\nfile")
    with pytest.raises(InputError, match="not this study's export"):
        study.export(tmp_path)
    with pytest.raises(InputError, match="ending of a page"):
        study.report(html=study.path)


def test_the_command_line_with_labels_and_warnings_first(osar, tmp_path):
    (tmp_path / "model.py").write_text(
        "from osar_env import *\nfrom osar_env.families import *\n"
        "source = Source('pay', Categorical(['card', '=cash']))\n"
        "def simulate(x, inputs):\n    return x * (inputs['pay'].draw(20) == 'card').mean()\n"
        "problem = Problem([1, 2], [source], simulate, budget=99)"
    )
    paid = np.random.default_rng(0).permutation(["Card", "=cash", "card"] * 50).tolist()
    (tmp_path / "pay.csv").write_text("\n".join(["pay", *paid]))
    path, page = tmp_path / "s.json", tmp_path / "page.html"
    osar("study", "start", path, "--problem", f"{tmp_path}/model.py:problem")
    for command in (
        ["tell", tmp_path / "pay.csv", "--source", "pay"],
        ["ask"],
        ["run"],
        ["correct", 0, -0.5],
    ):
        assert osar("study", command[0], path, *command[1:])[0] == 0
    text = osar("study", "report", path, "--html", page)[1]
    assert text.startswith("Warning:") and "probability of =cash" in text
    assert page.read_text().index("Warnings") < page.read_text().index("Recommendation")
    found = json.loads(osar("study", "report", path, "--json")[1])
    assert found["inputs"][0]["estimate"] == pytest.approx(2 / 3)
    assert list(found)[:3] == ["recommendation", "index", "confidence"]
    osar("study", "export", path)
    assert rows_of(tmp_path / "s-export/observations.csv")[paid.index("=cash")]["value"] == "'=cash"
