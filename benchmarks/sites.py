"""Code suites at 30 random sites, from the real flatfiles, each verdict confirmed in SQL.

Usage: python benchmarks/sites.py
"""

import numpy as np
from common import CODE_GRID, ITA18_RECORDS, run_command, scratch_folder

from quakehouse import Warehouse

N_SITES = 30
CONFIRMED = """
    with means as (
        select period_s, avg(scale_factor * sa_g) as mean_g, count(*) as n
        from suite_records join record_spectra using (record_id, component) group by all
    )
    select bool_and(means.mean_g / target_g between 0.9 and 1.3) as complies
    from means join suite_spectra using (period_s) where n = 7"""

with scratch_folder() as folder:
    warehouse = Warehouse(folder / "sites.duckdb")
    warehouse.load(CODE_GRID, ITA18_RECORDS, refresh=False)
    site = ["--at", "13.3995,42.3498", "--soil", "c", "--topography", "t2", "--db", warehouse.path]
    print("select code:", run_command("select", "code", "site", *site))
    print("export:", run_command("export", folder / "out", "--suite", "site", "--db", warehouse.path))

    nodes = warehouse.sql("select distinct longitude, latitude from code_parameters order by all").to_numpy()
    verdicts, confirmed, factors = [], [], []
    for number, node in enumerate(np.random.default_rng(0).choice(nodes, N_SITES)):
        warehouse.select_code("site", at=node, soil="abcde"[number % 5])
        verdicts.append(warehouse.sql("select is_compatible from selected_suites").is_compatible.item())
        confirmed.append(warehouse.sql(CONFIRMED).complies.item() == verdicts[-1])
        factors += list(warehouse.sql("select scale_factor from suite_records").scale_factor)
    print(f"{sum(verdicts)} of {N_SITES} comply, and {sum(confirmed)} verdicts are confirmed.")
    print(f"Scale factors at the 5th, 50th and 95th percentile: {np.quantile(factors, [0.05, 0.5, 0.95]).round(2)}")
