"""A large fit that starts from the last one gives what a fresh fit does."""

import numpy as np
import pytest
from conftest import rows, value

from quakehouse.analytics.demo.archive import make_archive
from quakehouse.analytics.stations import partition


@pytest.fixture
def table(monkeypatch):
    monkeypatch.setattr(partition, "LARGE_FIT_LEVELS", 50)
    flatfile = make_archive(seed=2, n_events=150, n_stations=150, n_records=2500).flatfile
    return flatfile.loc[:, ~flatfile.columns.str.match(r"[UVW]_(T|pga)|rotD50_T(?!0_200|1_000)")]


def test_one_more_event_is_fitted_from_the_last_fit_within_two_ten_thousandths(warehouse, table, save):
    sizes = table.event_id.value_counts()
    is_new = table.event_id == sizes[sizes <= 40].index[0]
    warehouse.load(save(table[~is_new]), refresh=False)
    warehouse.stations(runs=10)
    warehouse.load(save(table[is_new], "new.csv"))
    n_changed = "select min(n_changed) from store.variance_components"
    terms = "select site_term_log10, std_error_log10 from site_terms order by station_id, period_s"
    assert value(warehouse, n_changed) == is_new.sum()
    updated = rows(warehouse, terms)
    warehouse.refresh(all=True)
    assert value(warehouse, n_changed) == 0
    assert np.abs(np.subtract(updated, rows(warehouse, terms))).max() < 0.0002
    warehouse.drop("file")
    assert not value(warehouse, "select count(*) from store.variance_components where n_changed > 0")
