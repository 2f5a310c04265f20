"""The station study: reads records and proxies, and writes site terms and clusters. SQL does the scoring."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from quakehouse.analytics.ground_motion.observations import Observations, observe
from quakehouse.analytics.ground_motion.registry import find_model
from quakehouse.analytics.inputs import Inputs, Results, findings
from quakehouse.analytics.stations import clusters
from quakehouse.analytics.stations.parameters import StationParameters
from quakehouse.analytics.stations.partition import Partition, partition
from quakehouse.schema.messages import QuakehouseError, count, some
from quakehouse.schema.tables import Connection, frame

_STATIONS_PER_CLUSTER = 3
_CHANCES = ["p_a_within", "p_a_beyond", "p_b_within", "p_b_beyond"]


@dataclass(frozen=True, kw_only=True)
class StationInputs(Inputs):
    stations: pd.DataFrame
    observed: Observations


def read(con: Connection, parameters: StationParameters) -> StationInputs:
    stations = frame(
        con,
        """select station_id, network, station, latitude, longitude, is_synthetic, housing, geo_ec8, geo_map_scale,
                  slope_deg, vs30_m_s, vs30_method, hv_type, hv_shape, cluster, within_band
           from store.stations order by station_id""",
    )
    if stations.empty:
        raise QuakehouseError("The warehouse has no stations. Load a flatfile or builtin:stations first.")
    observed = observe(con, find_model(con, parameters.model), parameters)
    return StationInputs(stations=stations, observed=observed, is_synthetic=bool(observed.records.is_synthetic.any()))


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
    low, high = parameters.cluster_periods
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


def compute(inputs: StationInputs, parameters: StationParameters) -> Results:
    observed = inputs.observed
    yield findings("left_out", observed.left_out.subject, observed.left_out.reason)
    stations = inputs.stations.set_index("station_id").astype({"cluster": object, "within_band": "boolean"})
    stations["n_records"] = observed.records.station_id.value_counts().reindex(stations.index, fill_value=0)
    stations["cluster_source"] = np.where(stations.cluster.notna(), "published", np.array(None))
    stations["hv_source"] = np.where(stations.hv_shape.notna(), "given", np.array(None))
    clustered: tuple[pd.DataFrame, pd.DataFrame] | str = "there are no usable records"
    if len(observed.records):
        residuals = observed.residuals(parameters.reference_vs30)
        parts = partition(residuals, observed.ordinates, observed.records.event_id, observed.records.station_id)
        yield from _partition_rows(observed, residuals, parts)
        for reason in set(parts.failures.values()):
            failed = some(ordinate for ordinate, why in parts.failures.items() if why == reason)
            yield findings("left_out", ["site terms"], f"none at {failed}: {reason}")
        clustered = _cluster(observed, parts, parameters)
    if isinstance(clustered, str):
        yield findings("left_out", ["clusters"], clustered)
        outcome = f"No clusters were computed: {clustered}."
    else:
        classes, curves = clustered
        stations = classes.reindex(stations.index).combine_first(stations).astype({"within_band": "boolean"})
        yield "cluster_curves", curves
        outcome = f"{len(classes):,} are clustered, {classes.cluster.isin(['A', 'B']).sum():,} of them in A or B."
    yield "study_stations", stations.reset_index()
    left = f" ({len(observed.left_out):,} left out; see data_quality)" if len(observed.left_out) else ""
    return f"{count(len(observed.records), 'record')}{left} and {count(len(stations), 'station')}. {outcome}"
