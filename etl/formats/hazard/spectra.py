"""What the formats of hazard spectra share."""

import numpy as np
import pandas as pd

from quakehouse.etl.formats.common import places
from quakehouse.schema.units import Floats

NODE = (*places.SITE, "id")


def spectra_rows(sites: pd.DataFrame, periods_s: Floats, sa_g: Floats) -> pd.DataFrame:
    """Rows of store.hazard_spectra, from `sa_g` with a row per site and a column per period.

    Each row keeps its site's columns and index. Empty cells give no row.
    """
    repeated = sites.loc[sites.index.repeat(len(periods_s))]
    rows = repeated.assign(im="sa", period_s=np.tile(periods_s, len(sites)), sa_g=sa_g.ravel())
    return rows[rows.sa_g.notna()]
