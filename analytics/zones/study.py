"""The zones study: groups sites by their spectra, and describes each group (Mascandola et al. 2020)."""

import statistics

import numpy as np
import pandas as pd

from quakehouse.analytics.hazard.lookup import Disaggregations
from quakehouse.analytics.studies.results import Results, findings, warnings
from quakehouse.analytics.zones.inputs import PLACE, ZoneInputs, read
from quakehouse.analytics.zones.kinds import ZoneParameters
from quakehouse.schema.errors import StudyError
from quakehouse.schema.messages import count, some
from quakehouse.schema.units import Floats, Ints

__all__ = ["compute", "read"]


def _numbers_to_try(spectra: pd.DataFrame, n_left_out: int, parameters: ZoneParameters) -> list[int]:
    """Every K up to `max_k` that the spectra allow, and the K that was asked for."""
    n_distinct = len(np.unique(spectra.to_numpy(), axis=0))
    needed = parameters.k or 1
    if n_distinct < needed:
        raise StudyError(
            f"`k` is {needed}, but only {n_distinct:,} distinct spectra remain: "
            f"the area holds {count(len(spectra) + n_left_out, 'site')}, "
            f"of which {n_left_out:,} lack a period of the range. Lower `k`, or widen the area."
        )
    most = min(parameters.max_k, n_distinct)
    return sorted({*range(1, most + 1), needed})


def _criteria_rows(criteria: pd.DataFrame, choices: dict[str, int], k_used: int) -> pd.DataFrame:
    def chosen_by(k: int) -> str | None:
        return ", ".join(name for name, choice in choices.items() if choice == k) or None

    rows = criteria.assign(chosen_by=[chosen_by(k) for k in criteria.index], is_used=criteria.index == k_used)
    return rows.reset_index()


def _spectrum_rows(spectra: pd.DataFrame, zones: Ints) -> pd.DataFrame:
    by_zone = spectra.groupby(zones)
    curves = {
        "centroid_g": by_zone.mean().stack(),
        "lowest_g": by_zone.min().stack(),
        "highest_g": by_zone.max().stack(),
    }
    return pd.DataFrame(curves).rename_axis(["zone", "period_s"]).reset_index()


def _component_rows(loadings: Floats, variance_shares: Floats, periods_s: pd.Index) -> pd.DataFrame:
    rows = [
        (component + 1, variance_shares[component], periods_s[column], loading)
        for (component, column), loading in np.ndenumerate(loadings)
    ]
    return pd.DataFrame(rows, columns=["component", "variance_share", "period_s", "loading"])


def _member_rows(sites: pd.DataFrame, spectra: pd.DataFrame, zones: Ints, scores: Floats) -> pd.DataFrame:
    """Each site with its zone, its distance from that zone's centroid, and its first two scores."""
    centroids = spectra.groupby(zones).transform("mean")
    distances_g = np.linalg.norm(spectra.to_numpy() - centroids.to_numpy(), axis=1)
    first_scores = dict(zip(("pc1", "pc2"), scores.T, strict=False))
    return sites.assign(zone=zones, distance_g=distances_g, **first_scores)


def _zone_rows(members: pd.DataFrame, outlines: dict[int, str]) -> pd.DataFrame:
    """Each zone, placed at the site whose spectrum is nearest to its centroid."""
    by_zone = members.groupby("zone")
    nearest = members.loc[by_zone.distance_g.idxmin(), ["zone", *PLACE]]
    rows = nearest.set_index("zone").rename(columns={"site": "nearest_site"})
    rows["n_sites"] = by_zone.size()
    rows["sum_of_squares"] = (members.distance_g**2).groupby(members.zone).sum()
    rows["outline"] = pd.Series(outlines)
    return rows.reset_index()


def _scenario_rows(disaggregations: Disaggregations, members: pd.DataFrame) -> pd.DataFrame:
    """The sum of a zone's shares in each bin, over their sum in all bins (Mascandola et al. 2020, Eq. 3)."""
    with_zones = disaggregations.rows.merge(members[["site", "zone"]])
    stacks = [
        disaggregations.stack(rows).assign(zone=zone, period_s=period_s, n_sites=len(rows))
        for (zone, period_s), rows in with_zones.groupby(["zone", "period_s"])
    ]
    return pd.concat(stacks) if stacks else pd.DataFrame()


def _summary(n_sites: int, n_left_out: int, k: int, choices: dict[str, int], parameters: ZoneParameters) -> str:
    why = "as given" if parameters.k else "the median"
    opinions = ", ".join(f"{name} chooses {choice}" for name, choice in choices.items())
    summary = f"{count(n_sites, 'site')} in {count(k, 'zone')}, {why}; {opinions}."
    if n_left_out:
        summary += f" {count(n_left_out, 'site')} that lack a period are left out; see data_quality."
    return summary


def compute(inputs: ZoneInputs, parameters: ZoneParameters) -> Results:
    # Imported here, because checking a stored study for staleness should not wait for scikit-learn.
    from quakehouse.analytics.zones import clustering
    from quakehouse.analytics.zones.outlines import outlines

    is_whole = inputs.spectra.notna().all(axis=1)
    left_out = inputs.sites.site[~is_whole]
    yield findings("left_out", left_out, "its spectrum lacks a period of the range")
    sites = inputs.sites[is_whole]
    spectra = inputs.spectra[is_whole]
    spectra_g = spectra.to_numpy()

    zonings = {k: clustering.divide(spectra_g, k) for k in _numbers_to_try(spectra, len(left_out), parameters)}
    criteria = clustering.criteria(spectra_g, zonings, parameters.references, parameters.seed)
    choices = clustering.choices(criteria)
    k = parameters.k or statistics.median_low(choices.values())
    yield "zone_criteria", _criteria_rows(criteria, choices, k)

    zones = zonings[k].zones
    components = clustering.principal_components(spectra_g)
    members = _member_rows(sites, spectra, zones, components.scores)
    yield "zone_spectra", _spectrum_rows(spectra, zones)
    yield "zone_components", _component_rows(components.loadings, components.variance_shares, spectra.columns)
    yield "zone_members", members
    yield "zones", _zone_rows(members, outlines(sites.longitude.to_numpy(), sites.latitude.to_numpy(), zones))
    yield "zone_scenarios", _scenario_rows(inputs.disaggregations, members)

    if inputs.lost_periods:
        lost = some(inputs.lost_periods)
        doubt = f"the hazard has no value at {lost} s here, so the zones and their suites ignore that"
        yield warnings({"periods": doubt})
    return _summary(len(sites), len(left_out), k, choices, parameters)
