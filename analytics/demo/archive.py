"""A synthetic strong-motion archive, network XX, whose site terms are known.

One stream of random numbers makes everything, so any change in the order of the draws changes the archive.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from quakehouse.analytics.ground_motion.model import Model
from quakehouse.analytics.ground_motion.models import ita18
from quakehouse.schema.units import G_CM_S2, Floats, Ints, distance_km

# Standard deviations, in log10.
TAU = 0.14  # between events
PHI_0 = 0.18  # between the records of one event and site
_SITE_SCATTER = 0.04  # between the sites of one kind
_HORIZONTAL_TILT = 0.05  # of one horizontal above their geometric mean, and of the other below it
_VERTICAL_SCATTER = 0.08

_VERTICAL_PER_HORIZONTAL = 0.65
_KAPPA_SCATTER_S = 0.003
_REFERENCE_VS30_M_S = 800
_RESONANCE_WIDTH_LN = 0.6
_FARTHEST_KM = 200
_LEAST_MAGNITUDE = 4.0
_MECHANISMS = {"NF": "normal", "TF": "reverse", "SS": "strike_slip"}

# The level of a site's amplification, and the height of its resonance, are in log10.
_KINDS_OF_SITE = pd.DataFrame(
    columns=["level", "resonance", "resonance_period_s", "vs30_m_s", "ec8_class", "share"],
    data=[
        (-0.22, 0.0, 1.0, 1150, "A", 0.22),
        (0.02, 0.0, 1.0, 820, "A", 0.24),
        (0.05, 0.45, 0.08, 620, "B", 0.10),
        (0.08, 0.50, 0.2, 480, "B", 0.10),
        (0.10, 0.50, 0.5, 350, "C", 0.10),
        (0.12, 0.55, 1.2, 260, "C", 0.08),
        (0.15, 0.60, 3.0, 200, "D", 0.08),
        (0.42, 0.0, 1.0, 300, "C", 0.08),
    ],
)


@dataclass(frozen=True, kw_only=True)
class Archive:
    flatfile: pd.DataFrame  # in the layout of ESM 2018
    proxies: pd.DataFrame  # a stations file
    site_terms: pd.DataFrame  # the truth: station, period_s, site_term_log10


@dataclass(frozen=True, kw_only=True)
class _Records:
    """Which station recorded which event."""

    event: Ints  # each record's row among the events
    station: Ints
    distance_km: Floats
    of_events: pd.DataFrame  # the events' columns, with a row for each record

    def medians(self, model: Model) -> Floats:
        """The model's ln median on rock, as records x its ordinates."""
        mechanisms = self.of_events.fm_type_code.map(_MECHANISMS)
        ln_medians, _ = model.predict(
            model.ordinates, self.of_events.Mw, self.distance_km, _REFERENCE_VS30_M_S, mechanisms
        )
        return ln_medians


def _smooth_noise(random: np.random.Generator, n_curves: int, periods_s: Floats) -> Floats:
    """Unit normal curves whose ordinates are correlated as those of real spectra are."""
    axis = np.log(np.maximum(periods_s, 0.009) + 0.03)  # which draws the shortest periods together
    correlation = np.exp(-np.abs(axis[:, None] - axis) / 3)
    return random.standard_normal((n_curves, len(periods_s))) @ np.linalg.cholesky(correlation).T


def _along_apennines(random: np.random.Generator, n: int, width_deg: float) -> tuple[Floats, Floats]:
    """Longitudes and latitudes about the line from 10.5 E, 44.6 N to 16 E, 40.2 N."""
    along = random.random(n)
    longitude = 10.5 + 5.5 * along + random.normal(0, width_deg, n)
    latitude = 44.6 - 4.4 * along + random.normal(0, width_deg / 2, n)
    return longitude.round(4), latitude.round(4)


def _events(random: np.random.Generator, n: int) -> pd.DataFrame:
    """Two in three are lone shocks or mainshocks. The rest are aftershocks of the larger ones."""
    longitude, latitude = _along_apennines(random, n, width_deg=0.25)
    magnitude = _LEAST_MAGNITUDE + 2.9 * random.beta(1.1, 1.7, n)
    days = random.uniform(0, 7000, n)
    mechanism = random.choice(list(_MECHANISMS), n, p=[0.5, 0.3, 0.2])

    n_independent = 2 * n // 3
    n_aftershocks = n - n_independent
    n_mainshocks = max(n // 12, 1)
    mainshocks = np.argsort(magnitude[:n_independent])[-n_mainshocks:]
    parent = random.choice(mainshocks, n_aftershocks)
    aftershocks = slice(n_independent, None)
    magnitude[aftershocks] = np.maximum(magnitude[parent] - random.uniform(0.4, 1.8, n_aftershocks), _LEAST_MAGNITUDE)
    days[aftershocks] = days[parent] + 10 ** random.uniform(-1.5, 1.7, n_aftershocks)
    for degrees in (longitude, latitude):
        degrees[aftershocks] = (degrees[parent] + random.normal(0, 0.04, n_aftershocks)).round(4)

    times = pd.Timestamp("2001-01-01") + pd.to_timedelta(days, unit="D")
    return pd.DataFrame(
        {
            "event_id": [f"SYN-{number:04d}" for number in range(1, n + 1)],
            "event_time": times.strftime("%Y-%m-%d %H:%M:%S"),
            "ev_latitude": latitude,
            "ev_longitude": longitude,
            "ev_depth_km": random.uniform(5, 18, n).round(1),
            "fm_type_code": mechanism,
            "Mw": magnitude.round(1),
        }
    )


def _proxies(random: np.random.Generator, sites: pd.DataFrame) -> pd.DataFrame:
    """What a survey of the sites would report: with errors, and with gaps."""
    n = len(sites)
    longitude, latitude = _along_apennines(random, n, width_deg=0.4)

    def surveyed(values: np.ndarray, share: float) -> pd.Series:
        return pd.Series(values).where(random.random(n) < share)

    geology = surveyed(sites.ec8_class.to_numpy(), share=0.8)
    hv_shape = surveyed(np.where(sites.resonance > 0, "P", "F"), share=0.6)  # peaked or flat
    return pd.DataFrame(
        {
            "network": "XX",
            "station": [f"SYN{number:04d}" for number in range(1, n + 1)],
            "latitude": latitude,
            "longitude": longitude,
            "housing": random.choice(["FF", "CAB", "NO-FF"], n, p=[0.7, 0.15, 0.15]),
            "geo_ec8": geology,
            "geo_map_scale": pd.Series(random.choice([5000, 10_000, 100_000], n), dtype="Int64").where(geology.notna()),
            "slope_deg": random.gamma(2, 4.5, n).round(1).clip(max=45),
            "vs30_m_s": (sites.vs30_m_s * random.lognormal(0, 0.12, n)).round(),
            "vs30_method": random.choice(["measured", "topography"], n, p=[0.4, 0.6]),
            "hv_type": pd.Series("HVNSR", index=range(n)).where(hv_shape.notna()),
            "hv_shape": hv_shape,
        }
    )


def _records(random: np.random.Generator, events: pd.DataFrame, stations: pd.DataFrame, n: int) -> _Records:
    """Near stations mostly, and more of them for larger events."""
    apart_km = distance_km(
        events.ev_longitude.to_numpy()[:, None],
        events.ev_latitude.to_numpy()[:, None],
        stations.longitude,
        stations.latitude,
    )
    # Taking the highest of ln weight plus Gumbel noise is a weighted draw without replacement.
    priority = random.gumbel(size=apart_km.shape) + 0.8 * events.Mw.to_numpy()[:, None] - apart_km / 35
    priority[apart_km > _FARTHEST_KM] -= 100
    chosen = np.argsort(-priority, axis=None)[:n]
    event, station = np.unravel_index(np.sort(chosen), apart_km.shape)
    return _Records(
        event=event,
        station=station,
        distance_km=apart_km[event, station].round(1),
        of_events=events.iloc[event].reset_index(drop=True),
    )


def _resonance(sites: pd.DataFrame, periods_s: Floats) -> Floats:
    """sites x periods: a bell in log period, in log10."""
    from_peak = np.log(np.maximum(periods_s, 0.01) / sites[["resonance_period_s"]].to_numpy())
    return sites[["resonance"]].to_numpy() * np.exp(-0.5 * (from_peak / _RESONANCE_WIDTH_LN) ** 2)


def _scatter(random: np.random.Generator, event: Ints, n_events: int, periods_s: Floats) -> Floats:
    """records x periods: an event term and the record's own noise, in log10."""
    event_terms = TAU * _smooth_noise(random, n_events, periods_s)
    return event_terms[event] + PHI_0 * _smooth_noise(random, len(event), periods_s)


def _two_horizontals(random: np.random.Generator, geometric_mean: Floats, periods_s: Floats) -> dict[str, Floats]:
    tilt = 10 ** (_HORIZONTAL_TILT * _smooth_noise(random, len(geometric_mean), periods_s))
    return {"U": geometric_mean * tilt, "V": geometric_mean / tilt}


def _as_columns(components: dict[str, Floats], ordinates: list[str]) -> pd.DataFrame:
    """Spectra under the headers of an ESM flatfile, such as U_T0_200."""
    tables = [
        pd.DataFrame(values, columns=[f"{component}_{ordinate}".replace(".", "_") for ordinate in ordinates])
        for component, values in components.items()
    ]
    return pd.concat(tables, axis=1)


def _response_spectra(
    random: np.random.Generator, records: _Records, n_events: int, sites: pd.DataFrame, site_terms: Floats
) -> pd.DataFrame:
    """In cm/s². The vertical dips where the site resonates, so that H/V has a clear peak."""
    model = ita18.published("rjb")
    periods_s = model.ordinates
    scatter = _scatter(random, records.event, n_events, periods_s)
    horizontal = G_CM_S2 * np.exp(records.medians(model)) * 10 ** (site_terms[records.station] + scatter)
    components = _two_horizontals(random, horizontal, periods_s)

    vertical_noise = _VERTICAL_SCATTER * _smooth_noise(random, len(horizontal), periods_s)
    dip = 1.4 * _resonance(sites, periods_s)[records.station] + vertical_noise
    components["W"] = _VERTICAL_PER_HORIZONTAL * horizontal / 10**dip
    components["rotD50"] = horizontal
    return _as_columns(components, ["pga", *(f"T{period:.3f}" for period in periods_s[1:])])


def _fourier_spectra(random: np.random.Generator, records: _Records, sites: pd.DataFrame) -> pd.DataFrame:
    """In cm/s, with the same kinds of site, and a kappa of each site's own."""
    model = ita18.published("rjb", "fas")
    hertz = model.ordinates
    periods_s = 1 / hertz
    extra_kappa_s = random.normal(0, _KAPPA_SCATTER_S, (len(sites), 1))
    levels = sites[["level"]].to_numpy() - np.pi / np.log(10) * extra_kappa_s * hertz
    resonance = _resonance(sites, periods_s)[records.station]
    scatter = _scatter(random, records.event, records.event.max() + 1, periods_s)
    horizontal = np.exp(records.medians(model)) * 10 ** (levels[records.station] + resonance + scatter)
    components = _two_horizontals(random, horizontal, periods_s)
    components["W"] = _VERTICAL_PER_HORIZONTAL * horizontal / 10**resonance
    return _as_columns(components, [f"F{frequency:.3f}" for frequency in hertz])


def _metadata(random: np.random.Generator, records: _Records, stations: pd.DataFrame) -> pd.DataFrame:
    of_stations = stations.iloc[records.station].reset_index(drop=True)
    highpass_hz = random.choice([0.05, 0.08, 0.1, 0.15], len(of_stations))
    return records.of_events.assign(
        network_code="XX",
        station_code=of_stations.station,
        location_code="00",
        instrument_code="HN",
        st_latitude=of_stations.latitude,
        st_longitude=of_stations.longitude,
        epi_dist=records.distance_km,
        JB_dist=records.distance_km,
        U_hp=highpass_hz,
        V_hp=highpass_hz,
        W_hp=highpass_hz,
    )


def make_archive(
    seed: int = 1, n_events: int = 90, n_stations: int = 120, n_records: int = 2400, has_fourier: bool = False
) -> Archive:
    """Motions are ITA18 at 800 m/s, times an event term, a site term and noise."""
    random = np.random.default_rng(seed)
    periods_s = ita18.published("rjb").ordinates
    kinds = random.choice(len(_KINDS_OF_SITE), n_stations, p=_KINDS_OF_SITE.share)
    sites = _KINDS_OF_SITE.iloc[kinds].reset_index(drop=True)
    site_noise = _SITE_SCATTER * _smooth_noise(random, n_stations, periods_s)
    site_terms = sites[["level"]].to_numpy() + _resonance(sites, periods_s) + site_noise

    events = _events(random, n_events)
    stations = _proxies(random, sites)
    records = _records(random, events, stations, n_records)
    spectra = [_response_spectra(random, records, n_events, sites, site_terms)]
    metadata = _metadata(random, records, stations)
    if has_fourier:
        spectra.append(_fourier_spectra(random, records, sites))

    truth = {
        "station": np.repeat(stations.station.to_numpy(), len(periods_s)),
        "period_s": np.tile(periods_s, n_stations),
        "site_term_log10": site_terms.ravel(),
    }
    return Archive(flatfile=pd.concat([metadata, *spectra], axis=1), proxies=stations, site_terms=pd.DataFrame(truth))
