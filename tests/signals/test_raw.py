"""From counts to a record: instruments, earthquakes, faults, and corrections. The motions are known."""

import sys
from datetime import timedelta

import numpy as np
import pytest
from conftest import needs, rows, value
from raw_files import (
    CATALOGUE,
    G_M_S2,
    ORIGIN,
    STEP_S,
    counts_of,
    shaking_g,
    write_counts,
    write_inventory,
)

from quakehouse import MissingExtraError
from quakehouse.analytics.signals import processing

MOTIONS_G = shaking_g(seed=1) * np.array([[1.0], [0.6], [0.3]])
PEAKS_G = pytest.approx([0.05, 0.03, 0.015], rel=0.02)
RECORD = "SYN-1.XX.S01.00.HN"


@pytest.fixture
def load(warehouse, save, tmp_path):
    """Loads recordings with the catalogue, and with accelerometers unless told otherwise."""

    def load(*paths, catalogue=CATALOGUE, **inventory):
        stations = write_inventory(tmp_path / "stations.xml", **inventory)
        return warehouse.load(*paths, stations, save(catalogue, "events.csv"), refresh=False)

    return load


def peaks_g(warehouse):
    query = "select sa_g from record_spectra where period_s = 0 and component in ('h1', 'h2', 'vertical') order by component"
    return [peak for (peak,) in rows(warehouse, query)]


def findings(warehouse):
    return " ".join(warehouse.sql("select * from data_quality").astype(str).to_numpy().ravel().astype(str))


def test_counts_become_a_record_with_distances(warehouse, load, tmp_path):
    path = write_counts(tmp_path / "a.mseed", counts_of(MOTIONS_G))
    load(path)
    assert peaks_g(warehouse) == PEAKS_G
    assert rows(warehouse, "select record_id, epicentral_distance_km, is_synthetic from records") == [
        (RECORD, pytest.approx(22.24, abs=0.05), True)
    ]
    assert rows(warehouse, "select station_name, elevation_m from stations") == [("Synthetic S01", 640)]
    assert value(warehouse, "select onset_s from processed_records") == pytest.approx(20, abs=0.2)
    assert "already loaded" in str(warehouse.load(path))


def test_sac_files_and_turned_sensors(warehouse, load, tmp_path):
    azimuths = {"HN1": 30, "HN2": 120, "HNZ": 0}
    east, north, up = MOTIONS_G
    turned = [east * np.sin(angle) + north * np.cos(angle) for angle in np.radians([30, 120])]
    counts = counts_of(np.array([*turned, up]))
    paths = [
        write_counts(tmp_path / f"{name}.sac", [own], channels=[name], format="SAC")
        for name, own in zip(azimuths, counts, strict=True)
    ]
    load(*paths, channels=azimuths)
    assert peaks_g(warehouse) == PEAKS_G


def test_a_seismometer_of_one_hertz(warehouse, load, tmp_path):
    """ObsPy evaluates the response that makes the counts."""
    poles = 2 * np.pi * np.array([-0.707 + 0.707j, -0.707 - 0.707j])
    response = needs("obspy.core.inventory").Response.from_paz(
        [0j, 0j], list(poles), 1e8, 10.0, input_units="M/S", output_units="COUNTS", normalization_frequency=10.0
    )
    per_m_s2, _ = response.get_evalresp_response(STEP_S, MOTIONS_G.shape[1], output="ACC")
    counts = np.fft.irfft(np.fft.rfft(MOTIONS_G * G_M_S2) * per_m_s2) + counts_of(0 * MOTIONS_G)
    azimuths = {"EHE": 90, "EHN": 0, "EHZ": 0}
    path = write_counts(tmp_path / "a.mseed", counts.round().astype(np.int32), channels=azimuths)
    load(path, channels=azimuths, response=response)
    assert peaks_g(warehouse) == PEAKS_G


def clipped(counts):
    counts[0] = counts[0].clip(-100_000, 100_000)


def filled(counts):
    counts[1, 2300:2400] = 0


def spiky(counts):
    counts[2, 4500] = 60_000


def noisy(counts):
    counts += np.random.default_rng(0).normal(0, 15_000, counts.shape).astype(np.int32)


@pytest.mark.parametrize(
    ("spoil", "reason"),
    [
        (clipped, "its east component is clipped"),
        (filled, "its north component has a filled gap 23.0 s"),
        (spiky, "its vertical has a spike 45.00 s"),
        (noisy, "is noisy"),
    ],
)
def test_a_spoilt_trace_is_rejected_with_its_reason(spoil, reason):
    counts = counts_of(MOTIONS_G)
    spoil(counts)
    components = dict(zip(("h1", "h2", "vertical"), counts.astype(float), strict=True))
    raw = processing.Raw(
        step_s=STEP_S, components=components, digitised={name: (own, 1.0) for name, own in components.items()}
    )
    with pytest.raises(processing.Rejected, match=reason):
        processing.process(raw, processing.Settings())


def test_a_rejected_record_has_no_motion_until_it_is_trusted(warehouse, load, tmp_path):
    counts = counts_of(MOTIONS_G)
    clipped(counts)
    load(write_counts(tmp_path / "a.mseed", counts))
    assert "is clipped" in value(warehouse, "select reason from processed_records")
    assert peaks_g(warehouse) == []
    warehouse.correct("record", RECORD, {"is_trusted": True}, why="looked at")
    assert len(peaks_g(warehouse)) == 3


def test_a_corrected_corner_reprocesses_and_can_be_taken_back(warehouse, load, tmp_path):
    load(write_counts(tmp_path / "a.mseed", counts_of(MOTIONS_G)))
    long_period = "select sa_g from waveform_spectra where component = 'h1' and period_s = 1"
    before = value(warehouse, long_period)
    correction = warehouse.correct("record", RECORD, {"highpass_hz": 2}, why="a trial")
    assert value(warehouse, "select highpass_hz from processed_records") == 2
    assert value(warehouse, long_period) < 0.3 * before
    warehouse.drop(correction.loads[0].load_id)
    assert value(warehouse, long_period) == before


@pytest.mark.parametrize("seed", range(3))
def test_the_filter_halves_its_corner_keeps_the_phase_and_ends_at_rest(seed):
    corner_hz = np.random.default_rng(seed).uniform(0.3, 1)
    times_s = np.arange(20_000) * STEP_S
    wave = np.sin(2 * np.pi * corner_hz * times_s)
    motion = processing.filtered(wave + 0.3 + 0.001 * times_s, STEP_S, corner_hz, 60, order=2)
    assert motion[8000:12_000] == pytest.approx(0.5 * wave[8000:12_000], abs=0.005)
    displacement = np.cumsum(np.cumsum(motion)) * STEP_S**2
    assert abs(displacement[-1]) < 0.02 * np.abs(displacement).max()


def test_each_bad_recording_has_its_message_and_the_rest_load(warehouse, load, tmp_path):
    counts = counts_of(MOTIONS_G)
    twins = "".join(f"SYN-{n},2021-06-01 10:00:{20 + n},42.{n},13.0,10,5.0\n" for n in (2, 3))
    load(
        write_counts(tmp_path / "good.mseed", counts),
        write_counts(tmp_path / "unknown.mseed", counts, "S09"),
        write_counts(tmp_path / "two.mseed", counts[1:], "S02", channels=("HNN", "HNZ")),
        write_counts(tmp_path / "late.mseed", counts, "S03", start=ORIGIN + timedelta(days=1)),
        write_counts(tmp_path / "twins.mseed", counts, "S04", start=ORIGIN.replace(month=6, day=1, hour=10, minute=0)),
        write_counts(tmp_path / "gap.mseed", counts, "S05", gap=(2300, 2500)),
        catalogue=CATALOGUE + twins,
        stations=[f"S0{number}" for number in range(1, 6)],
    )
    said = findings(warehouse)
    for message in (
        "no response is known for HNE",
        "it lacks a horizontal component",
        "no known earthquake matches",
        "2 earthquakes match its time and place: SYN-2",
        "HNE has a gap of 2 s",
    ):
        assert message in said
    assert value(warehouse, "select record_id from records") == RECORD
    warehouse.load(tmp_path / "twins.mseed", event="SYN-3", refresh=False)
    assert value(warehouse, "select event_id from records where station_id = 'XX.S04'") == "SYN-3"


def test_without_obspy_the_refusal_names_the_extra(warehouse, tmp_path, monkeypatch):
    path = write_counts(tmp_path / "a.mseed", counts_of(MOTIONS_G, seed=99))  # samples that no other test decoded
    for name in [name for name in sys.modules if name.partition(".")[0] == "obspy"]:
        monkeypatch.setitem(sys.modules, name, None)
    with pytest.raises(MissingExtraError, match="raw"):
        warehouse.load(path)
