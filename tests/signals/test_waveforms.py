import numpy as np
import pytest
from conftest import rows, value
from scipy import signal

from quakehouse import QuakehouseError
from quakehouse.analytics.demo.waveforms import accelerograms, esm_ascii, resonance
from quakehouse.analytics.signals import fourier, peaks, response
from quakehouse.analytics.stations.proxies import hv_shape

TK = "real/waveforms/TK.4409..HN{}.D.20230206.102449.C.{}.ASC"


@pytest.mark.parametrize("channel", "ENZ")
def test_spectra_match_the_archives_own(shared, channel):
    motion, archive = (np.loadtxt(shared / TK.format(channel, kind), skiprows=64) for kind in ("ACC", "SA"))
    periods, expected = archive[(archive[:, 0] >= 0.05) & (archive[:, 0] <= 10)].T
    assert response.response_spectrum(motion, 0.005, periods) == pytest.approx(expected, rel=0.05)


@pytest.mark.parametrize("period", [0.3, 2.0, 8.0])
def test_oscillator_agrees_with_a_state_space_solution(period):
    motion = np.pad(np.random.default_rng(0).normal(size=900), (1, 0))
    w = 2 * np.pi / period
    _, expected, _ = signal.lsim(([w * w], [1, 0.1 * w, w * w]), motion, np.arange(901) * 0.01)
    (found,) = response.histories(np.stack([motion, motion]), 0.01, np.array([period]))
    assert found[0, :901] == pytest.approx(expected, abs=1e-8)


@pytest.mark.parametrize("seed", range(6))
def test_rotation_shortcut_equals_rotating_every_sample(seed):
    random = np.random.default_rng(seed)
    pair = random.normal(size=(2, 2)) * [1, [1, 0.1, 0][seed % 3]] @ random.normal(size=(2, 3000)).cumsum(axis=1)
    angles = np.radians(np.arange(180))[:, None]
    assert response.peaks_by_angle(pair) == pytest.approx(
        np.abs(pair[0] * np.cos(angles) + pair[1] * np.sin(angles)).max(axis=1)
    )


def test_response_spectra_by_hand():
    """At 5% damping, a sudden constant force overshoots to 1 + exp(-0.05 pi / sqrt(1 - 0.05²)) = 1.85447.

    A long sine is amplified by 1 / sqrt((1 - r²)² + (0.1 r)²), where r is the oscillator's period over its own. That
    is 10 at resonance, and 1.33038 for r = 0.5. An impulse of 1 gives (2 pi / T) x 0.92669, once it has ended.
    """
    assert response.response_spectrum(np.ones(20_000), 0.001, np.array([0, 2])) == pytest.approx([1, 1.85447], rel=1e-4)
    times_s = np.arange(24_000) * 0.005
    sine = np.sin(2 * np.pi * times_s) * np.sin(np.pi * times_s / 120).clip(max=0.8) / 0.8  # it fades in and out
    assert response.response_spectrum(sine, 0.005, np.array([0.5, 1])) == pytest.approx([1.33038, 10], rel=2e-3)
    impulse = np.array([0, 100, 0.0])
    assert response.response_spectrum(impulse, 0.01, np.array([10])) == pytest.approx([0.2 * np.pi * 0.92669], rel=1e-4)


def test_a_short_period_finds_the_peak_between_samples():
    """A 25 Hz sine whose samples all miss its crest by 45 degrees still resonates with a gain of 10, within 2%."""
    sine = np.sin(np.pi / 2 * np.arange(2000) + np.pi / 4) * np.hanning(2000)
    assert response.response_spectrum(sine, 0.01, np.array([0.04])) == pytest.approx([10], rel=0.02)


def test_rotated_spectra_of_motion_along_one_line():
    """The peak along an angle is the full one times |cos|, whose median over all angles is cos 45°."""
    motion = np.random.default_rng(0).normal(size=500)
    periods_s = np.array([0, 0.1, 1])
    full = response.response_spectrum(motion, 0.01, periods_s)
    found = response.rotated_spectra(np.outer([np.sqrt(3) / 2, 0.5], motion), 0.01, periods_s)
    for component, share in {"h1": np.sqrt(3) / 2, "h2": 0.5, "rotd50": np.sqrt(0.5), "rotd100": 1}.items():
        assert found[component] == pytest.approx(share * full)


def test_konno_ohmachi_window_by_hand():
    """A spectral line at f seen from fc has the weight [sin(x) / x]^4 / fc, with x = 40 log10(f / fc)."""
    sine = np.sin(2 * np.pi * 5 * np.arange(2**15) * 0.01) * np.hanning(2**15)
    centre, aside = fourier.fourier_spectrum(sine, 0.01, 5 / 10 ** (np.array([0, np.pi / 2]) / 40))
    assert aside / centre == pytest.approx((2 / np.pi) ** 4 * 10 ** (np.pi / 80), rel=1e-3)


def test_kappa_is_the_slope_within_its_band():
    frequencies_hz = np.arange(1.0, 29)
    spectrum = np.exp(-np.pi * 0.04 * frequencies_hz.clip(10, 16))  # flat outside 10 to 16 Hz
    found = fourier.kappa_s(np.stack([spectrum, spectrum]), frequencies_hz, np.array([20, 19.9]))
    np.testing.assert_allclose(found, [0.04, np.nan])


def test_measures_of_a_sine_and_of_an_impulse():
    found = peaks.integral_measures(100 * np.cos(2 * np.pi * np.arange(10_001) * 0.001), 0.001)
    assert found == pytest.approx(
        {"pgv": 50 / np.pi, "arias": np.pi / 1961.33 * 5e4, "t90": 9, "cav": 2000 / np.pi}, rel=1e-3
    )
    flat = fourier.fourier_spectrum(np.eye(1, 1000)[0] * 300, 0.02, np.array([0.01, 0.5, 20, 26]))
    np.testing.assert_allclose(flat, [np.nan, 6, 6, np.nan])


def test_hv_shapes():
    f = np.geomspace(0.2, 20, 60)
    assert [hv_shape(f, curve) for curve in (resonance(f, 3, 2.5), resonance(f, 3, 6), 1.5 + 2.5 * (f > 1.5))] == [
        "F",
        "P",
        "BB",
    ]


def test_known_resonance_and_kappa_are_recovered(warehouse, save, tmp_path):
    random = np.random.default_rng(4)
    (tmp_path / "w").mkdir()
    for event, distance in enumerate(np.linspace(10, 100, 7)):
        for station, kappa0, height in (("ROCK", 0.015, 1), ("SOIL", 0.045, 5)):
            for channel, motion in accelerograms(random, 5.8, distance, kappa0 + 1e-4 * distance, 2.5, height).items():
                more = {"MAGNITUDE_W": 5.8, "EPICENTRAL_DISTANCE_KM": distance}
                save(esm_ascii(f"E{event}", station, channel, motion, **more), f"w/{event}{station}{channel}.asc")
    warehouse.load(tmp_path / "w")
    assert rows(warehouse, "select station, hv_type, hv_shape, hv_source from station_ranking order by 1") == [
        ("ROCK", "HVSR-S", "F", "computed"),
        ("SOIL", "HVSR-S", "P", "computed"),
    ]
    assert value(
        warehouse, "select arg_max(frequency_hz, hv_ratio) from station_hv_curves where station = 'SOIL'"
    ) == pytest.approx(2.5, rel=0.1)
    assert list(warehouse.sql("select * from station_kappas order by station").kappa0_s) == pytest.approx(
        [0.015, 0.045], abs=0.004
    )
    warehouse.load(save("network,station,hv_type,hv_shape\nXX,ROCK,HVNSR,BB\nXX,SOIL,HVRS,F\n"))
    assert rows(warehouse, "select hv_shape, hv_source from station_ranking order by station") == [
        ("BB", "given"),
        ("P", "computed"),
    ]


def test_real_files_group_into_records(warehouse, shared, caplog):
    outcome = warehouse.load(shared / "real/waveforms", refresh=False)
    assert "12 waveform files: 9 added, 0 already loaded, 3 skipped." in str(outcome)
    assert sum("SA.ASC: it holds acceleration response spectrum" in message for message in caplog.messages) == 3
    assert rows(warehouse, "select record_id, magnitude, has_waveform from records order by 1") == [
        ("INT-20230206_0000222.TK.4409.00.HN", 7.5, True),
        ("RSN284", None, True),
        ("RSN295", None, True),
    ]
    east = "select {} from {} where record_id like 'INT%' and component = 'h1'"
    assert value(warehouse, east.format("pga_g * 980.665", "waveforms")) == pytest.approx(193.743366)
    assert value(warehouse, east.format("arg_max(time_s, abs(acceleration_g))", "waveform_samples")) == pytest.approx(
        48.485
    )
    assert value(warehouse, east.format("count(*)", "record_fourier_spectra")) == 81
    assert "0 added, 9 already loaded" in str(warehouse.load(shared / "real/waveforms", refresh=False))
    warehouse.drop("waveforms")
    assert value(warehouse, "select count(*) from store.motions") == 0


def test_a_waveform_attaches_to_its_row_in_either_order(warehouse, flatfile, save):
    row = flatfile.iloc[0]
    motions = accelerograms(np.random.default_rng(0), 5, 20, 0.03)
    east, north = (
        save(esm_ascii(row.event_id, row.station_code, c, motions[c], MAGNITUDE_W=9), f"{c}.asc") for c in "EN"
    )
    for path in (east, save(flatfile.assign(instrument_code="D")), north):
        warehouse.load(path, refresh=False)
    assert value(warehouse, "select count(*) from records") == 60
    ((magnitude, pga),) = rows(warehouse, "select magnitude, pga_g * 980.665 from records where has_waveform")
    assert (magnitude, pga) == pytest.approx((row.Mw, row.rotD50_pga))  # the flatfile outranks the header
    assert value(warehouse, "select count(*) from waveform_spectra where component = 'rotd100'") == 37
    assert value(warehouse, "select count(*) from data_quality where reason like '%differs from the flatfile%'") == 1


def test_bad_files_are_named_and_the_others_load(warehouse, save, caplog):
    motions = accelerograms(np.random.default_rng(0), 5, 20, 0.03)
    whole = esm_ascii("E", "S", "E", motions["E"])
    at2 = "SYNTHETIC\nQuake, 1/1/2000, Town, 90\nVELOCITY TIME SERIES IN UNITS OF CM/S\nNPTS= 2, DT= .01 SEC\n1 2\n"
    files = {
        "good.asc": whole.replace("UNITS: cm/s^2\n", "UNITS: cm/s^2\nDATA_CITATION: xDATA_CREATOR: y\n"),
        "odd.asc": esm_ascii("E", "S", "N", motions["N"], SAMPLING_INTERVAL_S=0.005),
        "cut.asc": whole[:9000],
        "last.asc": whole[:-4],
        "velocity.asc": whole.replace("ACCELERATION", "VELOCITY"),
        "velocity.vt2": at2,
    }
    warehouse.load(*(save(text, name) for name, text in files.items()), refresh=False)
    reasons = dict(rows(warehouse, "select file, reason from data_quality where outcome = 'rejected'"))
    for name, word in zip(
        list(files)[1:], ["time step is 0.005", "truncated", "truncated", "velocity", "velocity"], strict=True
    ):
        assert word in reasons[name]
        assert any(message.startswith(name) for message in caplog.messages)
    assert rows(warehouse, "select component, n_samples from waveforms") == [("h1", 3000)]
    with pytest.raises(QuakehouseError, match="only.asc: it is truncated"):
        warehouse.load(save(whole[:5000], "only.asc"))
