import json

import numpy as np
import pytest
from scipy import stats

from osar_env import DataWarning, Source, families
from osar_env.data import read_observations

RNG = np.random.default_rng(0)
MIXTURE = np.where(RNG.random(400) < 0.6, RNG.normal(5, 0.5, 400), RNG.normal(30, 2, 400))


@pytest.fixture
def fit(osar, tmp_path):
    def fit(rows, *options, header="x"):
        path = tmp_path / "it's.csv"
        path.write_text("\n".join([header, *map(str, rows)]))
        status, output, errors = osar(
            "fit", path, "--column", header.split(",")[0], "--json", *options
        )
        assert status == 0, errors
        return json.loads(output)

    return fit


def pasted(found):
    return eval(
        found["source"],
        {"Source": Source, "read_observations": read_observations, **vars(families)},
    )


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    ("values", "family"),
    [
        (RNG.exponential(20, 300), "Exponential"),
        (RNG.lognormal(2, 0.9, 400), "Lognormal"),
        (30 * RNG.weibull(4, 1000), "Weibull"),
        (RNG.normal(0, 1, 100), "Normal"),
        (RNG.beta(0.7, 0.7, 200), "Beta"),
        (RNG.poisson(3, 300), "Poisson"),
        (RNG.negative_binomial(2, 0.4, 500), "NegativeBinomial"),
        (RNG.choice(["yes", "no"], 50), "Bernoulli"),
        (RNG.choice(["card", "cash", "=1+1"], 50), "Categorical"),
        (MIXTURE, "Empirical"),
        (RNG.exponential(1e-9, 50), "Exponential"),
        (RNG.normal(1e12, 5, 50), "Normal"),
    ],
)
def test_the_line_to_paste_has_no_family_names_the_right_one_and_raises_no_doubt(
    fit, tmp_path, values, family
):
    found = fit(values, "--picture", tmp_path / "fit.png")
    source = pasted(found)
    assert (type(source.family).__name__, source.in_hand.size) == ("Empirical", len(values))
    assert found["family"].startswith(family)
    assert values.dtype.kind != "f" or found["warnings"] == []
    assert (tmp_path / "fit.png").stat().st_size > 5000


def test_censored_fans(fit, tmp_path):
    rows = ["100,1", "300,1", "500,0", "500,0", "500,0"]
    found = fit(
        rows, "--failed", "failed", "--picture", tmp_path / "fit.svg", header="hours,failed"
    )
    (mean,) = (f["parameters"]["mean"] for f in found["families"] if f["family"] == "Exponential")
    assert (mean["estimate"], found["censored"]) == (pytest.approx(950), 3)
    assert pasted(found).failed.tolist() == [True, True, False, False, False]


def test_drift_dependence_and_rounding_are_named(fit):
    rng = np.random.default_rng(1)
    gaps, noise = rng.exponential(60, 400), rng.normal(size=601)
    for values, message in [
        (gaps / np.repeat([1, 2], 200), "drift"),
        (np.convolve(noise, 0.6 ** np.arange(20), "valid"), "goes with the one before"),
        (noise[1:] + noise[:-1], "goes with the one 2 before"),
        (np.where(rng.random(400) < 0.6, 5 * (gaps / 5).round(), gaps.round()), "multiples of 5"),
        (np.append(gaps, 60_000), "value 401 is 60000"),
        (0.5 * (gaps / 60).round(), "coarsely rounded"),
    ]:
        assert any(message in warning for warning in fit(values)["warnings"]), message


def test_a_misfit_names_what_would_fit():
    with pytest.warns(DataWarning, match=r"or use Lognormal"):
        Source(
            "x",
            families.Exponential(),
            observations=np.random.default_rng(0).lognormal(0, 0.4, 500),
        )
    with pytest.warns(
        DataWarning, match="Leave the family out of the source, and draw from it by name\\.$"
    ):
        Source("x", families.Gamma(), observations=MIXTURE)


def test_the_table_and_a_stray_word(osar, tmp_path):
    (path := tmp_path / "x.csv").write_text("x\n4\n9\n2\n7.5\n")
    assert "mean 5.625 [" in osar("fit", path)[1]
    path.write_text("x\n4\nsoon\n2\n4\n")
    assert "row 3: 'soon' is not a number" in osar("fit", path)[2]


@pytest.mark.parametrize(
    "values",
    [
        1 + np.random.default_rng(1).poisson(1.2, 400),
        np.random.default_rng(1).choice(range(1, 6), 400, p=[0.05, 0.15, 0.3, 0.35, 0.15]),
    ],
    ids=["party sizes", "a scale"],
)
def test_small_counts_get_no_fractions_and_estimates_lie_in_their_intervals(fit, values):
    found = fit(values)
    assert found["family"].startswith(("Empirical", "Categorical"))
    for family in found["families"]:
        for estimate in family["parameters"].values():
            assert estimate["interval"][0] <= estimate["estimate"] <= estimate["interval"][1]


def test_whole_hours_of_life_get_no_count_family(fit):
    hours = np.random.default_rng(1).gamma(2.5, 400, 300).round().astype(int)
    assert fit(hours)["family"].startswith(("Gamma", "Weibull"))
    censored = fit(
        [f"{h},{int(h < 1500)}" for h in hours.clip(0, 1500)], "--failed", "f", header="x,f"
    )
    assert censored["family"].startswith(("Gamma", "Weibull"))


def test_zeros_are_reported_as_zeros(fit):
    rng = np.random.default_rng(1)
    notes = " ".join(fit((rng.exponential(40, 400) * (rng.random(400) < 0.5)).round())["warnings"])
    assert "multiples" not in notes and "are exactly 0" in notes


def test_few_values_give_the_plain_estimate_and_the_exact_interval(osar, tmp_path):
    def log_variance(values):
        (path := tmp_path / "x.csv").write_text("\n".join(map(str, ["x", *values])))
        fits = json.loads(osar("fit", path, "--json")[1])["families"]
        return next(f for f in fits if f["family"] == "Lognormal")["parameters"]["log variance"]

    values = [7, 25, 14, 5.6]
    assert log_variance(values) == {"estimate": pytest.approx(0.348, 0.01), "interval": None}
    values.append(9)
    # With a flat prior it has an inverse gamma posterior, of shape (n − 3) / 2.
    exact = stats.invgamma(1, scale=2.5 * np.log(values).var()).ppf([0.025, 0.975])
    assert log_variance(values)["interval"] == pytest.approx(exact, rel=0.1)
