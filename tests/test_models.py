import numpy as np
import pandas as pd
import pytest

from quakehouse import QuakehouseError
from quakehouse.analytics.ground_motion import ita18
from quakehouse.etl.readers.vocabulary import mechanism_of_rake


@pytest.mark.parametrize(("distance", "prefix"), [("rjb", "ITA18_RJB"), ("rrup", "ITA18_Rrup")])
def test_ita18_matches_its_verification_tables(shared, distance, prefix):
    for suffix in ("MEAN", "STD_TOTAL"):
        table = pd.read_csv(shared / f"answers/models/{prefix}_{suffix}.csv").rename(columns={"pga": "0"})
        periods = [name for name in table if name[0].isdigit()]
        median, sigma = ita18.published(distance).predict(
            list(map(float, periods)),
            table.rup_mag,
            table.iloc[:, 2],
            table.site_vs30,
            table.rup_rake.map(mechanism_of_rake),
        )
        assert (np.exp(median) if suffix == "MEAN" else sigma) == pytest.approx(table[periods].to_numpy(), rel=1e-3)


def test_ita18_stops_falling_at_1500_m_s():
    median, _ = ita18.published("rjb").predict([0, 1], 6, 10, [1400, 1500, 2500], "normal")
    assert (median[0] > median[1]).all()
    assert median[1] == pytest.approx(median[2])


def test_periods_are_interpolated_in_log_and_never_extrapolated():
    model = ita18.published("rjb")
    median, _ = model.predict([0.25, np.sqrt(0.25 * 0.3), 0.3], 6, 10, 800, "reverse")
    assert median[1] == pytest.approx((median[0] + median[2]) / 2)
    for period in (0.005, 12):
        with pytest.raises(QuakehouseError, match=f"period {period} s is outside ita18"):
            model.predict([period], 6, 10, 800, "normal")
    with pytest.raises(QuakehouseError, match="sideways"):
        model.predict([1], 6, 10, 800, "sideways")
