"""The station study: reads records and proxies, and writes site terms and clusters. SQL does the scoring."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd

from quakehouse.analytics.ground_motion.lookup import closest_model, find_model
from quakehouse.analytics.ground_motion.observations import Observations, observe
from quakehouse.analytics.records.reading import read_spectra, usable
from quakehouse.analytics.signals.fourier import kappa_s
from quakehouse.analytics.stations import clusters, proxies
from quakehouse.analytics.stations.kinds import StationParameters
from quakehouse.analytics.stations.partition import Partition, partition
from quakehouse.analytics.studies.dependencies import Reader
from quakehouse.analytics.studies.results import Inputs, Results, findings, warnings
from quakehouse.schema.database.tables import Connection, frame
from quakehouse.schema.messages import count, some
from quakehouse.schema.units import Floats

_SUSPECT_AMPLIFICATION = 12  # up or down, at the median ordinate
_STATIONS_PER_CLUSTER = 3
_HV_TYPES = {"sa": "HVRS", "fas": "HVSR-S"}
_CHANCES = ["p_a_within", "p_a_beyond", "p_b_within", "p_b_beyond"]


@dataclass(frozen=True, kw_only=True)
class StationInputs(Inputs):
    stations: pd.DataFrame
    observed: dict[str, Observations]  # by domain
    hv_ratios: dict[str, Floats]  # of the same records and ordinates
    left_out: pd.DataFrame  # used in neither domain


def _hv_ratios(con: Connection, observed: Observations, fraction: float) -> Floats:
    at = (con, observed.records, observed.model.domain)
    vertical = read_spectra(*at, "vertical", observed.ordinates)
    if np.isnan(vertical).all():
        return vertical
    intact = usable(*at[1:], observed.ordinates, fraction, "vertical_highpass_hz") & ~np.isnan(observed.values)
    horizontal = np.hypot(*(read_spectra(*at, name, observed.ordinates) for name in ("h1", "h2")))
    return np.where(intact, horizontal / vertical, np.nan)


def read(reader: Reader, parameters: StationParameters) -> StationInputs:
    con = reader.archive()
    stations = frame(
        con,
        """select station_id, network, station, latitude, longitude, is_synthetic, housing, geo_ec8, geo_map_scale,
                  slope_deg, vs30_m_s, vs30_method, hv_type, hv_shape, kappa0_s, cluster, within_band
           from store.stations where ? or network is distinct from 'PEER' order by station_id""",
        parameters.include_peer,
    )
    if parameters.domain != "auto":
        find_model(reader, parameters.model, parameters.domain)
    models = {
        model.domain: model for model in (closest_model(reader, parameters.model, domain) for domain in _HV_TYPES)
    }
    observed = {domain: observe(con, model, parameters) for domain, model in models.items()}
    left_out = next(iter(observed.values())).left_out
    left_out = left_out[~left_out.subject.isin(pd.concat([found.records.record_id for found in observed.values()]))]
    has_real = any((~found.records.is_synthetic).any() for found in observed.values())
    observed = {
        domain: found
        for domain, found in observed.items()
        if len(found.records) and not (has_real and found.records.is_synthetic.all())
    }
    return StationInputs(
        stations=stations,
        observed=observed,
        hv_ratios={domain: _hv_ratios(con, found, parameters.usable_fraction) for domain, found in observed.items()},
        left_out=left_out,
        uses_synthetic_records=any(found.records.is_synthetic.any() for found in observed.values()),
    )


def _partition_rows(observed: Observations, residuals: np.ndarray, parts: Partition) -> list[tuple[str, pd.DataFrame]]:
    records = observed.records[["record_id", "event_id", "station_id", "magnitude", "distance_km", "component"]]
    column, row = np.nonzero(~np.isnan(residuals.T))
    tables = {
        "variance_components": parts.components,
        "site_terms": parts.stations.rows("station_id", observed.ordinates),
        "event_terms": parts.events.rows("event_id", observed.ordinates),
        "study_records": records.assign(
            row_number=records.index, is_substitute_component=records.component != observed.model.component
        ),
        "residuals": pd.DataFrame(
            {
                "ordinate": observed.ordinates[column],
                "row_number": row,
                "total": residuals[row, column],
                "remaining": parts.remaining[row, column],
            }
        ),
    }
    domain = observed.model.domain
    return [(name, rows.assign(domain=pd.Series(domain, rows.index, "category"))) for name, rows in tables.items()]


def _cluster(
    observed: Observations, parts: Partition, parameters: StationParameters
) -> tuple[pd.DataFrame, pd.DataFrame] | str:
    """Each clustered station's class and the clusters' curves, or why there are none."""
    low, high = parameters.cluster_periods if observed.model.domain == "sa" else parameters.cluster_frequencies
    terms = parts.stations
    columns = (observed.ordinates >= low) & (observed.ordinates <= high) & ~np.isnan(terms.values).all(axis=0)
    rows = np.nan_to_num(terms.counts[:, columns]).max(axis=1, initial=0) >= parameters.min_records
    curves = clusters.fill_ends(terms.values[np.ix_(rows, columns)])
    needed = _STATIONS_PER_CLUSTER * parameters.clusters
    if len(np.unique(curves.round(9), axis=0)) < needed:
        return (
            f"{parameters.clusters} clusters need {needed} stations with distinct site terms from "
            f"{parameters.min_records} or more records, and {rows.sum()} have that many records"
        )
    found = clusters.cluster(curves, parameters.clusters, parameters.starts, parameters.band, parameters.seed)
    classes = pd.DataFrame(
        {
            "cluster": found.names[found.labels],
            "within_band": found.within_band,
            "cluster_source": "computed",
        },
        index=terms.names[rows],
    )
    if parameters.draws:
        errors = clusters.fill_ends(terms.std_errors[np.ix_(rows, columns)])
        classes[_CHANCES] = clusters.class_chances(
            curves,
            errors,
            parts.remaining[:, columns],
            parameters.clusters,
            parameters.band,
            parameters.draws,
            parameters.seed,
        )
    width = int(columns.sum())
    return classes, pd.DataFrame(
        {
            "domain": observed.model.domain,
            "ordinate": np.tile(observed.ordinates[columns], parameters.clusters),
            "cluster": np.repeat(found.names, width),
            "n_stations": np.repeat(np.bincount(found.labels), width),
            "centroid": found.centroids.ravel(),
            "band_low": found.band_low.ravel(),
            "band_high": found.band_high.ravel(),
        }
    )


def _outliers(classes: pd.DataFrame, parts: Partition) -> Iterator[tuple[str, pd.DataFrame]]:
    """k-means gives an extreme station a cluster of its own, and leaves fewer for the rest."""
    alone = classes.index[~classes.cluster.duplicated(keep=False)]
    yield findings(
        "doubtful", alone, "it is alone in its cluster, which leaves one fewer for the others; `clusters` can be raised"
    )
    terms = pd.DataFrame(parts.stations.values, parts.stations.names).loc[classes.index].median(axis=1)
    yield warnings(
        {
            name: f"station {name} records {10**term:.2g} times the predicted motion, which suggests a wrong gain or unit. Check its records"
            for name, term in terms[terms.abs() > np.log10(_SUSPECT_AMPLIFICATION)].items()
        }
    )


def _with_computed_proxies(
    inputs: StationInputs, stations: pd.DataFrame, least: int
) -> Iterator[tuple[str, pd.DataFrame]]:
    """Compute H/V and kappa0, and fill them into `stations` where nothing better was given."""
    for domain, observed in inputs.observed.items():
        hertz = observed.ordinates if domain == "fas" else 1 / np.maximum(observed.ordinates, 1e-9)
        curves = proxies.hv_curves(observed.records.station_id, inputs.hv_ratios[domain], hertz, least)
        yield "hv_curves", curves.assign(hv_type=_HV_TYPES[domain])
        shapes = curves.groupby("station_id").hv_shape.first().reindex(stations.index)
        better = shapes.notna() & (stations.hv_shape.isna() | ((stations.hv_type == "HVRS") & (domain == "fas")))
        stations.loc[better, ["hv_type", "hv_source"]] = _HV_TYPES[domain], "computed"
        stations.loc[better, "hv_shape"] = shapes[better]
    if fourier := inputs.observed.get("fas"):
        records = fourier.records
        each = kappa_s(fourier.values, fourier.ordinates, records.lowpass_hz.to_numpy(dtype=float))
        kappas = proxies.site_kappas(records.station_id, each, records.distance_km, least)
        yield "station_kappas", kappas
        stations["kappa0_s"] = stations.kappa0_s.fillna(kappas.set_index("station_id").kappa0_s.clip(lower=0))
        stations.loc[stations.kappa0_source.isna() & stations.kappa0_s.notna(), "kappa0_source"] = "computed"


def _cluster_domain(partitions: dict[str, Partition], parameters: StationParameters) -> str:
    """Fourier spectra are preferred, unless they would leave out many stations."""
    sizes = {
        domain: (np.nan_to_num(parts.stations.counts).max(axis=1) >= parameters.min_records).sum()
        for domain, parts in partitions.items()
    }
    if parameters.domain != "auto":
        return parameters.domain
    is_enough = sizes.get("fas", 0) >= max(0.8 * sizes.get("sa", 0), _STATIONS_PER_CLUSTER * parameters.clusters)
    return "fas" if is_enough or "sa" not in sizes else "sa"


def compute(inputs: StationInputs, parameters: StationParameters) -> Results:
    yield findings("left_out", inputs.left_out.subject, inputs.left_out.reason)
    texts = dict.fromkeys(("cluster", "hv_type", "hv_shape"), object)
    stations = inputs.stations.set_index("station_id").astype(texts | {"within_band": "boolean"})
    used = dict(
        pair for found in inputs.observed.values() for pair in found.records[["record_id", "station_id"]].to_numpy()
    )
    stations["n_records"] = pd.Series(list(used.values())).value_counts().reindex(stations.index, fill_value=0)
    if any(found.model.is_synthetic for found in inputs.observed.values()):
        stations["is_synthetic"] |= stations.n_records > 0  # their site terms are measured from a made-up model
    stations["is_listed"] = stations.cluster.notna()
    for source, given, word in (
        ("cluster", "cluster", "published"),
        ("hv", "hv_shape", "given"),
        ("kappa0", "kappa0_s", "given"),
    ):
        stations[f"{source}_source"] = pd.Series(word, stations.index, object).where(stations[given].notna())
    yield from _with_computed_proxies(inputs, stations, parameters.proxy_records)
    partitions = {}
    for domain, observed in inputs.observed.items():
        records, residuals = observed.records, observed.residuals(parameters.reference_vs30)
        partitions[domain] = parts = partition(residuals, observed.ordinates, records.event_id, records.station_id)
        yield from _partition_rows(observed, residuals, parts)
        for reason in sorted(set(parts.failures.values())):
            failed = some(ordinate for ordinate, why in parts.failures.items() if why == reason)
            yield findings("left_out", [f"site terms ({domain})"], f"none at {failed}: {reason}")
        if beyond := observed.model.beyond_validity(records.magnitude, records.distance_km):
            yield findings("doubtful", [f"model ({domain})"], beyond)
    domain = _cluster_domain(partitions, parameters)
    clustered = (
        _cluster(inputs.observed[domain], partitions[domain], parameters)
        if domain in partitions
        else "there are no usable records"
    )
    if isinstance(clustered, str):
        yield findings("left_out", ["clusters"], clustered)
        outcome = f"No clusters were computed: {clustered}."
    else:
        classes, curves = clustered
        stations = classes.reindex(stations.index).combine_first(stations).astype({"within_band": "boolean"})
        yield "cluster_curves", curves
        yield from _outliers(classes, partitions[domain])
        spectra = "Fourier" if domain == "fas" else "response"
        outcome = f"{len(classes):,} are clustered on {spectra} spectra, {classes.cluster.isin(['A', 'B']).sum():,} of them in A or B."
    yield "study_stations", stations.reset_index()
    left = f" ({len(inputs.left_out):,} left out; see data_quality)" if len(inputs.left_out) else ""
    return f"{count(len(used), 'record')}{left} and {count(len(stations), 'station')}. {outcome}"
