"""The station study: site terms, clusters and computed proxies. The scoring is done in SQL, so that it can be edited."""

from collections.abc import Generator, Iterator

import numpy as np
import pandas as pd

from quakehouse.analytics.ground_motion.observations import Observations
from quakehouse.analytics.stations import clusters, proxies
from quakehouse.analytics.stations.inputs import StationInputs, read
from quakehouse.analytics.stations.kinds import StationParameters
from quakehouse.analytics.stations.partition import Partition, partition
from quakehouse.analytics.studies.results import Results, Rows, findings
from quakehouse.schema.messages import count, some
from quakehouse.schema.units import Floats

__all__ = ["compute", "read"]

_STATIONS_PER_CLUSTER = 3
# Fourier spectra are clustered if they cover this share of the stations that response spectra do.
_FOURIER_COVERAGE = 0.8
_HV_TYPES = {"sa": "HVRS", "fas": "HVSR-S"}
_CHANCES = ["p_a_within", "p_a_beyond", "p_b_within", "p_b_beyond"]


class _TooFew(Exception):
    """Why there are no clusters."""


def _given_stations(inputs: StationInputs) -> pd.DataFrame:
    """The stations by id, with their counts of records and the origin of what files say of them."""
    texts = dict.fromkeys(("cluster", "hv_type", "hv_shape"), object)
    stations = inputs.stations.set_index("station_id").astype(texts | {"within_band": "boolean"})
    stations["n_records"] = stations["records_digest"] = 0
    if inputs.observed:
        used = pd.concat([found.records.assign(digest=_digests(found)) for found in inputs.observed.values()])
        by_station = used.groupby("station_id")
        stations["n_records"] = by_station.record_id.nunique().reindex(stations.index, fill_value=0)
        stations["records_digest"] = by_station.digest.sum().reindex(stations.index, fill_value=0)
    if any(found.model.is_synthetic for found in inputs.observed.values()):
        stations["is_synthetic"] |= stations.n_records > 0  # their site terms are measured from a made-up model
    stations["is_listed"] = stations.cluster.notna()
    stations["cluster_source"] = _where_known(stations.cluster, "published")
    stations["hv_source"] = _where_known(stations.hv_shape, "given")
    stations["kappa0_source"] = _where_known(stations.kappa0_s, "given")
    return stations


def _where_known(values: pd.Series, word: str) -> pd.Series:
    return pd.Series(word, values.index, dtype=object).where(values.notna(), None)


def _digests(observed: Observations) -> np.ndarray:
    """A number for each record, which differs once its motion, magnitude or distance is revised."""
    records = observed.records
    blend = np.nansum(observed.values, axis=1) * records.magnitude.to_numpy() * (1 + records.distance_km.to_numpy())
    return (pd.util.hash_array(blend.astype(np.float32)) >> np.uint64(32)).astype(np.int64)


def _add_hv(inputs: StationInputs, stations: pd.DataFrame, least: int) -> Iterator[Rows]:
    """Compute H/V curves, and fill their shapes into `stations` where nothing better was given."""
    for domain, observed in inputs.observed.items():
        hertz = observed.ordinates if domain == "fas" else 1 / np.maximum(observed.ordinates, 1e-9)
        curves = proxies.hv_curves(observed.records.station_id, inputs.hv_ratios[domain], hertz, least)
        yield "hv_curves", curves.assign(hv_type=_HV_TYPES[domain])
        shapes = curves.groupby("station_id").hv_shape.first().reindex(stations.index)
        is_outdone = (stations.hv_type == "HVRS") & (domain == "fas")
        is_better = shapes.notna() & (stations.hv_shape.isna() | is_outdone)
        stations.loc[is_better, ["hv_type", "hv_source"]] = _HV_TYPES[domain], "computed"
        stations.loc[is_better, "hv_shape"] = shapes[is_better]


def _add_kappas(fourier: Observations, stations: pd.DataFrame, least: int) -> Iterator[Rows]:
    """Compute kappa0, and fill it into `stations` where none was given."""
    from quakehouse.analytics.signals.fourier import kappa_s

    records = fourier.records
    of_records = kappa_s(fourier.values, fourier.ordinates, records.lowpass_hz.to_numpy(dtype=float))
    kappas = proxies.site_kappas(records.station_id, of_records, records.distance_km, least)
    yield "station_kappas", kappas
    stations["kappa0_s"] = stations.kappa0_s.fillna(kappas.set_index("station_id").kappa0_s.clip(lower=0))
    stations.loc[stations.kappa0_source.isna() & stations.kappa0_s.notna(), "kappa0_source"] = "computed"


def _partition_rows(observed: Observations, residuals: Floats, parts: Partition) -> Iterator[Rows]:
    records = observed.records[["record_id", "event_id", "station_id", "magnitude", "distance_km", "component"]]
    has_value = ~np.isnan(residuals.T)
    column, row = np.nonzero(has_value)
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
                "total": residuals.T[has_value],
                "remaining": parts.remaining.T[has_value],
            }
        ),
    }
    for name, rows in tables.items():
        yield name, rows.assign(domain=pd.Categorical.from_codes(np.zeros(len(rows), int), [observed.model.domain]))


def _site_terms(inputs: StationInputs, domain: str, vs30_m_s: float) -> Generator[Rows, None, Partition]:
    observed = inputs.observed[domain]
    records, residuals = observed.records, observed.residuals(vs30_m_s)
    parts = partition(residuals, observed.ordinates, records.event_id, records.station_id, inputs.last_fits.get(domain))
    yield from _partition_rows(observed, residuals, parts)
    for reason in sorted(set(parts.failures.values())):
        failed = some(ordinate for ordinate, why in parts.failures.items() if why == reason)
        yield findings("left_out", [f"site terms ({domain})"], f"none at {failed}: {reason}")
    if beyond := observed.model.beyond_validity(records.magnitude, records.distance_km):
        yield findings("doubtful", [f"model ({domain})"], beyond)
    return parts


def _cluster_domain(partitions: dict[str, Partition], parameters: StationParameters) -> str:
    """Fourier spectra are preferred, unless they would leave out many stations."""
    if parameters.domain != "auto":
        return parameters.domain
    sizes = {
        domain: (np.nan_to_num(parts.stations.counts).max(axis=1) >= parameters.min_records).sum()
        for domain, parts in partitions.items()
    }
    needed = max(_FOURIER_COVERAGE * sizes.get("sa", 0), _STATIONS_PER_CLUSTER * parameters.clusters)
    return "fas" if sizes.get("fas", 0) >= needed or "sa" not in sizes else "sa"


def _classify(curves: clusters.Curves, parameters: StationParameters) -> tuple[clusters.Clusters, Floats | None]:
    """The clusters, and each station's chances of the four classes that earn points."""
    k, band, seed = parameters.clusters, parameters.band, parameters.seed
    if parameters.clustering == "consensus":
        from quakehouse.analytics.stations.consensus import consensus

        found, chances = consensus(curves, k, parameters.runs, band, seed)
        return found, chances if parameters.draws else None
    found = clusters.cluster(curves.terms, k, parameters.starts, band, seed)
    return found, clusters.class_chances(curves, k, band, parameters.draws, seed) if parameters.draws else None


def _cluster_curves(found: clusters.Clusters, ordinates: Floats) -> pd.DataFrame:
    sizes = np.bincount(found.labels, minlength=len(found.names))
    curves = pd.DataFrame(
        {
            "ordinate": np.tile(ordinates, len(sizes)),
            "cluster": np.repeat(found.names, len(ordinates)),
            "n_stations": np.repeat(sizes, len(ordinates)),
            "centroid": found.centroids.ravel(),
            "band_low": 10 ** found.lowest_terms.ravel(),
            "band_high": 10 ** found.highest_terms.ravel(),
        }
    )
    return curves[curves.n_stations > 0]


def _cluster(
    observed: Observations, parts: Partition, codes: pd.Series, parameters: StationParameters
) -> Generator[Rows, None, pd.DataFrame]:
    """Gives the clusters' curves, and returns the class of each station that has enough records."""
    terms, domain = parts.stations, observed.model.domain
    low, high = parameters.cluster_periods if domain == "sa" else parameters.cluster_frequencies
    columns = (observed.ordinates >= low) & (observed.ordinates <= high) & ~np.isnan(terms.values).all(axis=0)
    rows = np.nan_to_num(terms.counts[:, columns]).max(axis=1, initial=0) >= parameters.min_records
    curves = clusters.Curves(
        codes=list(codes[terms.names[rows]]),
        terms=clusters.fill_ends(terms.values[np.ix_(rows, columns)]),
        std_errors=clusters.fill_ends(terms.std_errors[np.ix_(rows, columns)]),
        remaining=parts.remaining[:, columns],
    )
    needed = _STATIONS_PER_CLUSTER * parameters.clusters
    if len(np.unique(curves.terms.round(9), axis=0)) < needed:
        raise _TooFew(
            f"{parameters.clusters} clusters need {needed} stations with distinct site terms from "
            f"{parameters.min_records} or more records, and {rows.sum()} have that many records"
        )
    found, chances = _classify(curves, parameters)
    yield "cluster_curves", _cluster_curves(found, observed.ordinates[columns]).assign(domain=domain)
    classes = pd.DataFrame(
        {"cluster": found.names[found.labels], "within_band": found.contain(curves.terms, found.labels)},
        index=terms.names[rows],
    )
    if chances is not None:
        classes[_CHANCES] = chances
    alone = classes.index[~classes.cluster.duplicated(keep=False)]
    yield findings(
        "doubtful", alone, "it is alone in its cluster, which leaves one fewer for the others; `clusters` can be raised"
    )
    return classes.assign(cluster_source="computed")


def has_clusters(inputs: StationInputs, parameters: StationParameters) -> bool:
    """Whether enough stations have enough records to be clustered."""
    counts = [found.records.station_id.value_counts() for found in inputs.observed.values()]
    return any((n >= parameters.min_records).sum() >= _STATIONS_PER_CLUSTER * parameters.clusters for n in counts)


def compute(inputs: StationInputs, parameters: StationParameters) -> Results:
    yield findings("left_out", inputs.left_out.subject, inputs.left_out.reason)
    stations = _given_stations(inputs)
    yield from _add_hv(inputs, stations, parameters.proxy_records)
    if "fas" in inputs.observed:
        yield from _add_kappas(inputs.observed["fas"], stations, parameters.proxy_records)
    partitions = {}
    for domain in inputs.observed:
        partitions[domain] = yield from _site_terms(inputs, domain, parameters.reference_vs30)
    domain = _cluster_domain(partitions, parameters)
    try:
        if domain not in partitions:
            raise _TooFew("there are no usable records")
        classes = yield from _cluster(inputs.observed[domain], partitions[domain], stations.station, parameters)
    except _TooFew as reason:
        yield findings("left_out", ["clusters"], str(reason))
        outcome = f"No clusters were computed: {reason}."
    else:
        stations = classes.reindex(stations.index).combine_first(stations).astype({"within_band": "boolean"})
        spectra, n_flat = "Fourier" if domain == "fas" else "response", classes.cluster.isin(["A", "B"]).sum()
        outcome = f"{len(classes):,} are clustered on {spectra} spectra, {n_flat:,} of them in A or B."
    yield "study_stations", stations.reset_index()
    left = f" ({len(inputs.left_out):,} left out; see data_quality)" if len(inputs.left_out) else ""
    return f"{count(stations.n_records.sum(), 'record')}{left} and {count(len(stations), 'station')}. {outcome}"
