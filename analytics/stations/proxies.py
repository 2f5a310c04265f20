"""Site proxies that follow from a station's own records: the H/V curve and kappa0."""

import numpy as np
import pandas as pd

from quakehouse.schema.spectra import HV_BAND_HZ, hv_shape
from quakehouse.schema.units import Floats


def hv_curves(station_ids: pd.Series, ratios: Floats, frequencies_hz: Floats, least: int) -> pd.DataFrame:
    """Each station's mean curve and its shape. It needs `least` records at every frequency from 1 to 10 Hz."""
    band = (frequencies_hz >= HV_BAND_HZ[0]) & (frequencies_hz <= HV_BAND_HZ[1])
    logs = pd.DataFrame(np.log10(ratios[:, band]), columns=frequencies_hz[band]).sort_index(axis=1)
    groups = logs.groupby(station_ids.to_numpy())
    counts = groups.count()
    core = counts.loc[:, (counts.columns >= 1) & (counts.columns <= 10)]
    enough = counts.index[(core >= least).all(axis=1) & (core.shape[1] > 0)]
    counts, sigmas = counts.loc[enough].to_numpy(), groups.std().loc[enough].to_numpy()
    means, hertz = 10 ** groups.mean().loc[enough].to_numpy(), logs.columns.to_numpy()
    is_known = counts >= least
    shapes = np.array(
        [hv_shape(hertz[known], mean[known]) for mean, known in zip(means, is_known, strict=True)], object
    )
    row, column = np.nonzero(is_known)
    return pd.DataFrame(
        {
            "station_id": enough[row],
            "frequency_hz": hertz[column],
            "ratio": means[is_known],
            "sigma_log10": sigmas[is_known],
            "n_records": counts[is_known],
            "hv_shape": shapes[row],
        }
    )


def site_kappas(station_ids: pd.Series, kappas_s: Floats, distances_km: pd.Series, least: int) -> pd.DataFrame:
    """Least squares for kappa = kappa0[station] + slope x distance. The slope is shared, and never negative."""
    rows = pd.DataFrame({"station_id": station_ids, "kappa": kappas_s, "r": distances_km}).dropna()
    rows = rows[rows.groupby("station_id").kappa.transform("size") >= least]
    groups = rows.groupby("station_id")
    dk, dr = rows.kappa - groups.kappa.transform("mean"), rows.r - groups.r.transform("mean")
    spread = float(dr @ dr) or np.inf
    slope = max(float(dk @ dr) / spread, 0.0)
    variance = ((dk - slope * dr) ** 2).sum() / max(len(rows) - groups.ngroups - 1, 1)
    return pd.DataFrame(
        {
            "kappa0_s": groups.kappa.mean() - slope * groups.r.mean(),
            "std_error_s": np.sqrt(variance * (1 / groups.size() + groups.r.mean() ** 2 / spread)),
            "slope_s_per_km": slope,
            "n_records": groups.size(),
        }
    ).reset_index()
