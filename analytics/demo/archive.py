"""A synthetic strong-motion archive, network XX, whose site terms are known."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from quakehouse.analytics.ground_motion.models import ita18
from quakehouse.schema.units import G_CM_S2, Floats, Ints, distance_km

TAU, PHI_0 = 0.14, 0.18
# Kinds of site: log10 level, height and period of a resonance, Vs30, geology, and share of the stations.
_SITES = np.array(
    [
        (-0.22, 0.0, 1.0, 1150, 0, 0.22),
        (0.02, 0.0, 1.0, 820, 0, 0.24),
        (0.05, 0.45, 0.08, 620, 1, 0.10),
        (0.08, 0.50, 0.2, 480, 1, 0.10),
        (0.10, 0.50, 0.5, 350, 2, 0.10),
        (0.12, 0.55, 1.2, 260, 2, 0.08),
        (0.15, 0.60, 3.0, 200, 3, 0.08),
        (0.42, 0.0, 1.0, 300, 2, 0.08),
    ]
)
_MECHANISMS = {"NF": "normal", "TF": "reverse", "SS": "strike_slip"}


@dataclass(frozen=True)
class Archive:
    flatfile: pd.DataFrame  # in the layout of ESM 2018
    proxies: pd.DataFrame  # a stations file
    site_terms: pd.DataFrame  # the truth: station, period_s, site_term_log10


def _smooth_noise(random: np.random.Generator, n: int, periods: Floats) -> Floats:
    """Unit normal curves whose ordinates are correlated as those of real spectra are."""
    x = np.log(np.maximum(periods, 0.009) + 0.03)
    return random.standard_normal((n, len(x))) @ np.linalg.cholesky(np.exp(-np.abs(x[:, None] - x) / 3)).T


def _along_apennines(random: np.random.Generator, n: int, width_deg: float) -> tuple[Floats, Floats]:
    along = random.random(n)
    return (
        (10.5 + 5.5 * along + random.normal(0, width_deg, n)).round(4),
        (44.6 - 4.4 * along + random.normal(0, width_deg / 2, n)).round(4),
    )


def _events(random: np.random.Generator, n: int) -> pd.DataFrame:
    """Two in three are lone shocks or mainshocks. The rest follow one of the larger ones."""
    longitude, latitude = _along_apennines(random, n, 0.25)
    magnitude = 4.0 + 2.9 * random.beta(1.1, 1.7, n)
    days = random.uniform(0, 7000, n)
    mechanism = random.choice(list(_MECHANISMS), n, p=[0.5, 0.3, 0.2])
    following = np.arange(n) >= 2 * n // 3
    parent = random.choice(np.argsort(magnitude[~following])[-max(n // 12, 1) :], following.sum())
    magnitude[following] = np.maximum(magnitude[parent] - random.uniform(0.4, 1.8, len(parent)), 4)
    days[following] = days[parent] + 10 ** random.uniform(-1.5, 1.7, len(parent))
    for values in (longitude, latitude):
        values[following] = (values[parent] + random.normal(0, 0.04, len(parent))).round(4)
    return pd.DataFrame(
        {
            "event_id": [f"SYN-{i + 1:04d}" for i in range(n)],
            "event_time": (pd.Timestamp("2001-01-01") + pd.to_timedelta(days, unit="D")).strftime("%Y-%m-%d %H:%M:%S"),
            "ev_latitude": latitude,
            "ev_longitude": longitude,
            "ev_depth_km": random.uniform(5, 18, n).round(1),
            "fm_type_code": mechanism,
            "Mw": magnitude.round(1),
        }
    )


def _proxies(random: np.random.Generator, sites: Floats) -> pd.DataFrame:
    n = len(sites)
    longitude, latitude = _along_apennines(random, n, 0.4)

    def surveyed(values: object, share: float) -> pd.Series:
        return pd.Series(values).where(random.random(n) < share)

    geology = surveyed(np.array(list("ABCD"))[sites[:, 4].astype(int)], 0.8)
    shape = surveyed(np.where(sites[:, 1] > 0, "P", "F"), 0.6)
    return pd.DataFrame(
        {
            "network": "XX",
            "station": [f"SYN{i + 1:04d}" for i in range(n)],
            "latitude": latitude,
            "longitude": longitude,
            "housing": random.choice(["FF", "CAB", "NO-FF"], n, p=[0.7, 0.15, 0.15]),
            "geo_ec8": geology,
            "geo_map_scale": pd.Series(random.choice([5000, 10_000, 100_000], n), dtype="Int64").where(geology.notna()),
            "slope_deg": random.gamma(2, 4.5, n).round(1).clip(max=45),
            "vs30_m_s": (sites[:, 3] * random.lognormal(0, 0.12, n)).round(),
            "vs30_method": random.choice(["measured", "topography"], n, p=[0.4, 0.6]),
            "hv_type": pd.Series("HVNSR", index=range(n)).where(shape.notna()),
            "hv_shape": shape,
        }
    )


def _pairs(
    random: np.random.Generator, events: pd.DataFrame, proxies: pd.DataFrame, n: int
) -> tuple[Ints, Ints, Floats]:
    """Which station records which event: near ones mostly, and more of them for larger events."""
    apart = distance_km(
        events.ev_longitude.to_numpy()[:, None],
        events.ev_latitude.to_numpy()[:, None],
        proxies.longitude,
        proxies.latitude,
    )
    keys = random.gumbel(size=apart.shape) + 0.8 * events.Mw.to_numpy()[:, None] - apart / 35 - 100 * (apart > 200)
    event, station = np.unravel_index(np.sort(np.argsort(-keys, axis=None)[:n]), apart.shape)
    return event, station, apart[event, station].round(1)


def _resonance(sites: Floats, periods: Floats) -> Floats:
    return sites[:, 1:2] * np.exp(-0.5 * (np.log(np.maximum(periods, 0.01) / sites[:, 2:3]) / 0.6) ** 2)


def _fourier(
    random: np.random.Generator, rows: pd.DataFrame, apart: Floats, event: Ints, station: Ints, sites: Floats
) -> list[pd.DataFrame]:
    """Columns of Fourier spectra for the same records, with the same kinds of site and a kappa of their own."""
    model = ita18.published("rjb", "fas")
    hertz = model.ordinates
    median, _ = model.predict(hertz, rows.Mw, apart, 800, rows.fm_type_code.map(_MECHANISMS))
    resonance = _resonance(sites, 1 / hertz)[station]
    decay = np.pi / np.log(10) * random.normal(0, 0.003, (len(sites), 1)) * hertz
    scatter = TAU * _smooth_noise(random, event.max() + 1, 1 / hertz)[event] + PHI_0 * _smooth_noise(
        random, len(rows), 1 / hertz
    )
    horizontal = np.exp(median) * 10 ** ((sites[:, :1] - decay)[station] + resonance + scatter)
    tilt = 10 ** (0.05 * _smooth_noise(random, len(rows), 1 / hertz))
    components = {"U": horizontal * tilt, "V": horizontal / tilt, "W": 0.65 * horizontal / 10**resonance}
    return [
        pd.DataFrame(values, columns=[f"{prefix}_F{f:.3f}".replace(".", "_") for f in hertz])
        for prefix, values in components.items()
    ]


def make_archive(
    seed: int = 1, n_events: int = 90, n_stations: int = 120, n_records: int = 2400, has_fourier: bool = False
) -> Archive:
    """Motions are ITA18 at 800 m/s, times an event term, a site term and noise."""
    random = np.random.default_rng(seed)
    model = ita18.published("rjb")
    periods = model.ordinates
    sites = _SITES[random.choice(len(_SITES), n_stations, p=_SITES[:, 5])]
    resonance = _resonance(sites, periods)
    site_terms = sites[:, :1] + resonance + 0.04 * _smooth_noise(random, n_stations, periods)
    events, proxies = _events(random, n_events), _proxies(random, sites)
    event, station, apart = _pairs(random, events, proxies, n_records)
    rows, placed = events.iloc[event].reset_index(drop=True), proxies.iloc[station].reset_index(drop=True)
    median, _ = model.predict(periods, rows.Mw, apart, 800, rows.fm_type_code.map(_MECHANISMS))
    scatter = TAU * _smooth_noise(random, n_events, periods)[event] + PHI_0 * _smooth_noise(random, n_records, periods)
    horizontal = G_CM_S2 * np.exp(median) * 10 ** (site_terms[station] + scatter)
    tilt = 10 ** (0.05 * _smooth_noise(random, n_records, periods))
    components = {
        "U": horizontal * tilt,
        "V": horizontal / tilt,
        "W": 0.65 * horizontal / 10 ** (1.4 * resonance[station] + 0.08 * _smooth_noise(random, n_records, periods)),
        "rotD50": horizontal,
    }
    highpass = random.choice([0.05, 0.08, 0.1, 0.15], n_records)
    described = {
        "network_code": "XX",
        "station_code": placed.station,
        "location_code": "00",
        "instrument_code": "HN",
        "st_latitude": placed.latitude,
        "st_longitude": placed.longitude,
        "epi_dist": apart,
        "JB_dist": apart,
        **dict.fromkeys(("U_hp", "V_hp", "W_hp"), highpass),
    }
    names = ["pga", *(f"T{period:.3f}".replace(".", "_") for period in periods[1:])]
    spectra = [
        pd.DataFrame(values, columns=[f"{prefix}_{name}" for name in names]) for prefix, values in components.items()
    ]
    if has_fourier:
        spectra += _fourier(random, rows, apart, event, station, sites)
    truth = pd.DataFrame(
        {
            "station": np.repeat(proxies.station.to_numpy(), len(periods)),
            "period_s": np.tile(periods, n_stations),
            "site_term_log10": site_terms.ravel(),
        }
    )
    return Archive(pd.concat([rows.assign(**described), *spectra], axis=1), proxies, truth)
