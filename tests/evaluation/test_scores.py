"""scikit-survival's conventions and the usual scores. R's values come from score_values.R."""

import numpy as np
import pandas as pd
import pytest
from sklearn.model_selection import GridSearchCV, cross_val_score
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

import survnet
from survnet import Fleet, SurvnetError, bayes
from survnet.evaluation import scores
from survnet.models.contract.pairs import Pairs
from tests.helpers import life_data


def lives():
    i = np.arange(120)
    table = pd.DataFrame({"x": i * 7 % 11, "z": i * 5 % 3, "site": i % 2})
    table["time"] = 2 + i * 13 % 17 + (10 - table["x"]) // 2 + table["z"]
    table["failed"] = i * 3 % 7 > 1
    return table.assign(entry=np.minimum(i * 11 % 9, table["time"] - 1) * (i % 3 == 0))


X, Y = lives()[["x", "z"]], lives()[["failed", "time"]].to_records(index=False)


def scored(**options):
    fleet = Fleet.from_frame(lives(), time="time", event="failed", covariates=["x", "z"], **options)
    return scores(survnet.WeibullPH().fit(fleet), fleet)


def test_concordances_are_rs_under_ties_strata_and_late_entry():
    plain, by_site = scored(), scored(strata="site")
    assert [plain["harrell"], plain["uno"]] == pytest.approx([0.6132228063, 0.6146793351])
    assert [by_site["harrell"], by_site["uno"]] == pytest.approx([0.6246430029, 0.6267691311])
    assert scored(start="entry")["harrell"] == pytest.approx(0.6115599751)
    assert survnet.WeibullPH().fit(X, Y).score(X, Y) == pytest.approx(0.6132228063)


def test_the_matrix_is_rs():
    model = survnet.WeibullPH(baseline="efron").fit(X, Y)
    wanted = [
        [0.9720859038, 0.80827153, 0.44683954594],
        [0.8937085197, 0.4296016908, 0.04086414834],
    ]
    for rows in ([[1, 2], [9, 0]], pd.DataFrame({"z": [2, 0], "other": 0, "x": [1, 9]})):
        assert model.predict_survival_function(rows, [6, 12, 20]) == pytest.approx(np.array(wanted))


def test_both_ways_of_counting_pairs_agree_with_brute_force():
    draw = np.random.default_rng(0)
    start = draw.integers(0, 5, 200) * 1.0
    stop, failed, weight = (
        start + draw.integers(1, 9, 200),
        draw.random(200) < 0.6,
        draw.random(200),
    )
    risk = draw.integers(0, 20, 200) * 1.0
    time = stop[:, None]
    outlasts = failed[:, None] & (start < time) & ((stop > time) | ((stop == time) & ~failed))
    right = (np.sign(risk[:, None] - risk) + 1) / 2
    wanted = np.array([(outlasts * right) @ weight, outlasts @ weight])
    pairs = Pairs(start, stop, failed, weight, np.zeros(200, int))
    assert pairs.counts(risk) == pytest.approx(wanted)
    assert pairs.counts_by_age(lambda rows, _: risk[rows]) == pytest.approx(wanted)


def test_the_brier_score_by_hand():
    model = survnet.Weibull(shape=1).fit(life_data([10]))
    s2, s4 = np.exp(-0.2), np.exp(-0.4)
    # One of the three that outlast the first failure is censored, so the others weigh 3/2.
    fleet = life_data([1, 3, 3.5, 6], [1, 0, 1, 0])
    at_2 = (s2**2 + 3 * (1 - s2) ** 2) / 4
    at_4 = (s4**2 + 1.5 * s4**2 + 1.5 * (1 - s4) ** 2) / 4
    assert scores(model, fleet, times=[2, 4])["integrated_brier"] == pytest.approx(
        (at_2 + at_4) / 2
    )
    # The second enters at 2, is judged from there, and was never at risk of the censoring at 1.
    table = pd.DataFrame({"start": [0, 2, 0, 0], "time": [1, 6, 3, 5], "failed": [0, 0, 1, 0]})
    late = Fleet.from_frame(table, start="start", time="time", event="failed")
    wanted = ((1 - s2) ** 2 + 1.5 * s4**2 + 1.5 * (1 - s4) ** 2) / 4
    assert scores(model, late, times=[4])["integrated_brier"] == pytest.approx(wanted)


def test_pipelines_and_searches():
    direct = cross_val_score(survnet.WeibullPH(), X, Y, cv=3)
    piped = make_pipeline(StandardScaler(), survnet.WeibullPH())
    assert cross_val_score(piped, X, Y, cv=3) == pytest.approx(direct)
    search = GridSearchCV(piped, {"weibullph__ties": ["efron", "breslow"]}, cv=3).fit(X, Y)
    assert search.predict(X).shape == (120,)


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize(
    "model",
    [
        survnet.CoxNet(),
        survnet.LifelinesCox(),
        bayes.LifeRegression(["x", "z"], "log-normal", method="laplace", draws=400),
    ],
    ids=lambda model: model.kind,
)
def test_frames_may_have_categories_and_blanks(model, tmp_path):
    table = X.assign(x=X["x"].mask(X.index % 20 == 0), make=np.where(X.index % 4, "a", "b"))
    model.fit(table, Y).save(tmp_path / "model")
    new = table.assign(make="never seen")
    loaded = survnet.load(tmp_path / "model")
    assert loaded.score(new, Y) > 0.58
    assert scores(loaded, new, Y)["antolini"] > 0.58
    curve = model.fitted_.law.held(model.fitted_.track(model._training).context, np.zeros(120))
    matrix = loaded.predict_survival_function(table, [9])
    assert matrix[:, 0] == pytest.approx(np.exp(-curve(np.full(120, 9.0))), abs=0.02)


def test_a_curve_without_covariates_ends_where_the_records_do():
    fleet = life_data([1, 2, 3], [1, 0, 0])
    matrix = survnet.KaplanMeier().fit(fleet).predict_survival_function([[0], [1]], [1.5, 9])
    assert matrix == pytest.approx(np.array([[2 / 3, np.nan]] * 2), nan_ok=True)


@pytest.mark.parametrize(
    ("attempt", "message"),
    [
        (lambda model: model.fit(X, Y[["time", "failed"]]), "whether the unit failed and then"),
        (lambda model: model.fit(X, Y["time"]), "two fields"),
        (lambda model: model.fit(X, Y[1:]), "one outcome per row"),
        (lambda model: model.fit(X["x"].to_numpy(), Y), "reshape"),
        (lambda model: model.fit(X, Y).predict(X[["x"]]), "lacks 'z'"),
        (lambda model: model.fit(X, Y).predict(np.ones((2, 3))), "fitted on 2"),
    ],
)
def test_bad_arrays(attempt, message):
    with pytest.raises(SurvnetError, match=message):
        attempt(survnet.WeibullPH())
