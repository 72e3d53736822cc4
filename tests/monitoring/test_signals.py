import numpy as np
import pytest
from scipy.signal import lfilter

from survnet import SurvnetError, SurvnetWarning
from survnet.monitoring import denoise, exceedances, fit_fourier, noise_test

TIME = np.arange(600.0)
CLEAN = {
    "two tones": np.sin(TIME / 15) + 0.5 * np.sin(TIME / 6),
    "season and creep": np.sin(TIME / 50) + TIME / 300,
    "chirp": np.sin(TIME**2 / 6000),
}


def test_table_3_1_has_two_modes_of_noise():
    table = noise_test(
        [0.0398, 0.0203, 0.08, 0.2578, 0.1277, 0.1659], [2.7, 4.909, 12, 21.6, 27, 54]
    )
    assert table.index[table["noise"]].tolist() == [1, 2]


@pytest.mark.parametrize("name", CLEAN)
@pytest.mark.parametrize("sd", [0.2, 0.5])
def test_denoising_at_least_halves_the_squared_error(name, sd):
    shares = []
    for seed in range(10):
        noise = np.random.default_rng(seed).normal(0, sd, len(TIME))
        result = denoise(CLEAN[name] + noise)
        assert result.signal + result.noise == pytest.approx(CLEAN[name] + noise, abs=1e-12)
        shares.append(np.mean(np.square(result.signal - CLEAN[name])) / np.mean(np.square(noise)))
    assert np.mean(shares) < 0.5


@pytest.mark.parametrize(
    "values", [*CLEAN.values(), np.sin(TIME * 1.9), TIME, 0 * TIME + 4, (TIME > 300) * 1.0]
)
def test_a_clean_signal_is_left_alone(values):
    assert denoise(values).signal == pytest.approx(values, abs=1e-9)


def test_units_blanks_and_short_series():
    values = CLEAN["chirp"] + np.random.default_rng(0).normal(0, 0.3, 600)
    assert denoise(1e5 + 1e-3 * values).noise * 1e3 == pytest.approx(
        denoise(values).noise, abs=1e-4
    )
    values[7] = np.nan
    with pytest.warns(SurvnetWarning, match="1 blank"):
        assert np.flatnonzero(np.isnan(denoise(values).signal)).tolist() == [7]
    for call in (denoise, fit_fourier):
        with pytest.raises(SurvnetError, match="longer series"):
            call([1, 2, 3])


def test_an_excursion_counts_once_and_a_gap_is_not_at_risk():
    values = [4.5, 5.1, 5.3, 5.0, 3.9, 5.2, 4.5, 4.5, 5.5]
    fleet = exceedances(values, [1, 2, 3, 4, 5, 6, 7, 50, 51], lower=4, upper=5)
    assert fleet.stop[fleet.event].tolist() == [2, 5, 6, 51]
    assert fleet.exposure.sum() == 9
    assert exceedances(values, upper=9).counts()["failures"] == 0
    with pytest.raises(SurvnetError, match="limit"):
        exceedances(values, lower=5, upper=4)


def wave(times):
    return 4 + np.sin(2 * np.pi * times / 100) + 0.4 * np.cos(6 * np.pi * times / 100)


def test_fourier_finds_the_order_and_forecasts_on_uneven_times():
    generator = np.random.default_rng(0)
    times = np.sort(generator.uniform(0, 1000, 800))
    fit = fit_fourier(wave(times) + generator.normal(0, 0.1, 800), times)
    assert (fit.order, fit.trend, fit.period) == (3, False, pytest.approx(100, rel=3e-3))
    assert fit.forecast([1010, 1050])["mean"].tolist() == pytest.approx(
        wave(np.array([1010, 1050])), abs=0.12
    )
    assert fit_fourier(np.full(40, 2.0)).forecast([99])["mean"][0] == pytest.approx(2)


def test_fourier_errors_allow_for_autocorrelation():
    fits = [
        fit_fourier(
            wave(np.arange(2000))
            + lfilter([1], [1, -0.7], np.random.default_rng(seed).normal(0, 0.1, 2000)),
            period=100,
            max_order=3,
        )
        .summary()
        .loc["sin 1"]
        for seed in range(100)
    ]
    assert np.mean([fit["se"] for fit in fits]) == pytest.approx(
        np.std([fit["estimate"] for fit in fits]), rel=0.2
    )
