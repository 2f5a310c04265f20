"""What a hazard study tells its user about its assumptions. Each function gives its notes by subject."""

import numpy as np
import pandas as pd

from quakehouse.analytics.ground_motion.model import Model
from quakehouse.analytics.hazard.sites import ROCK_VS30_M_S
from quakehouse.schema.messages import some
from quakehouse.schema.units import Floats

_DEEPEST_CRUST_KM = 35
_OTHER_REGIONS = "subduction|volcanic|deep"
_WIDEST_LEVEL_STEP = 1.7  # which lowers a spectrum by a few percent
_LARGEST_MAGNITUDE_SHIFT = 0.01  # which is worth 2% of a source's rates at b = 1


def of_model(model: Model, magnitudes: Floats, reach_km: float, vs30_m_s: Floats) -> dict[str, str]:
    doubts = {}
    if excess := model.beyond_validity(magnitudes, reach_km):
        doubts[f"model {model.name}"] = excess
    if excess := model.beyond_vs30(vs30_m_s):
        doubts[f"Vs30 in {model.name}"] = excess
    if not model.uses_vs30 and (vs30_m_s != ROCK_VS30_M_S).any():
        doubts[f"Vs30 in {model.name}"] = f"{model.name} takes no Vs30, so the sites' values do not affect it"
    return doubts


def of_sources(sources: pd.DataFrame, empty_zones: list[str], magnitude_shifts: Floats) -> dict[str, str]:
    doubts = {}
    is_other_region = sources.tectonic_region.astype("str").str.contains(_OTHER_REGIONS, case=False, na=False)
    is_deep = sources.depths_km.map(np.mean) > _DEEPEST_CRUST_KM
    not_crustal = sources.source_id[is_other_region | is_deep]
    if len(not_crustal):
        doubts["sources"] = f"the models are for shallow crust, but are also applied to the sources {some(not_crustal)}"
    if empty_zones:
        doubts["rates"] = f"the rates of the zones {some(empty_zones)} rest on no event, and may be far too low"
    shifted = sources.source_id[np.abs(magnitude_shifts) > _LARGEST_MAGNITUDE_SHIFT]
    if len(shifted):
        doubts["magnitudes"] = (
            "the sources have so many distinct magnitudes that these are rounded to 0.05, which moves those of "
            f"{some(shifted)} by up to {np.abs(magnitude_shifts).max():.2g} on average"
        )
    return doubts


def of_levels(levels_g: Floats) -> dict[str, str]:
    widest_step = np.max(levels_g[1:] / levels_g[:-1])
    if widest_step <= _WIDEST_LEVEL_STEP:
        return {}
    return {
        "levels": f"`levels` are up to {widest_step:.2g} times apart, so the spectra read between them are too low. "
        "Give closer ones"
    }
