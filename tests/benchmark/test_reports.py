import pytest

from osar_env import evaluate
from osar_env.benchmark.plots import curves
from tests.support import toy


def test_plots_show_the_files_numbers_and_keep_names_as_text(osar, tmp_path):
    path, agents = tmp_path / "r.csv", {"_$x^$": "uniform", "descent": "descent"}
    found = evaluate({"$p^$": toy(budget=130)}, agents, runs=60, jobs=1, out=path)
    figure = curves.error_figure(curves.load_results([path])[0])
    ends = [line.get_xydata()[-1] for line in figure.axes[0].lines]
    assert [end.tolist() for end in ends] == [[130, 1 - result["pcs"]] for result in found]
    assert len(figure.legends[0].texts) == 2
    status, out, _ = osar("plot", path, "--problem", "synthetic/baseline", "--out", tmp_path)
    assert (status, len(out.split()), len(list(tmp_path.glob("*.png")))) == (0, 7, 7)


def test_pdf_and_svg_distinct_styles_and_an_agent_without_errors(osar, tmp_path):
    agents, path = {f"mine {n}": "two-stage" for n in range(9)}, tmp_path / "r.csv"
    found = evaluate(toy(solutions=[3, 30]), agents, runs=2, jobs=1, out=path)
    (results,) = curves.load_results([path])
    lines = curves.error_figure(results).axes[0].lines
    assert (
        len({line.get_color() for line in lines}) == len({line.get_marker() for line in lines}) == 9
    )
    assert lines[0].get_ydata() == pytest.approx([1 - found[0]["pcs_interval"][0]] * 10)
    assert osar("plot", path, "--out", tmp_path / "fig.pdf")[1].split() == [
        str(tmp_path / "fig.pdf")
    ]
    assert b"/Count 4" in (tmp_path / "fig.pdf").read_bytes()
    osar("plot", path, "--out", tmp_path / "fig.svg")
    osar("plot", path, "--out", tmp_path / "folder", "--format", "svg")
    assert "<svg" in (tmp_path / "fig.svg").read_text()
    assert "opportunity cost" in (tmp_path / "folder/Problem-cost.svg").read_text()


@pytest.mark.slow
def test_reproduce_puts_the_papers_numbers_beside_ours(osar, tmp_path):
    status, out, _ = osar("reproduce", "--runs", 1, "--jobs", 1, "--out", tmp_path)
    assert status == 0
    assert "| 1099, 967, 1950 | 0.981 |" in out and "| 50.72 |" in out and "descent" in out
    assert out.strip() in (tmp_path / "tables.md").read_text()
    assert len(list(tmp_path.glob("*.png"))) == 15
