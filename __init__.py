"""Quakehouse: a DuckDB warehouse for earthquake engineering.

    warehouse = Warehouse("quakehouse.duckdb")
    warehouse.load("builtin:stations", "flatfile.csv")
    warehouse.sql("select * from station_ranking")

The names in `__all__` are the Python API. The sub-packages are private, and may change.
"""

import os
import sys
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import replace
from datetime import date
from io import StringIO
from itertools import chain
from pathlib import Path
from typing import TYPE_CHECKING, Any, TextIO

from quakehouse.analytics.kinds import KINDS as _KINDS
from quakehouse.schema import VERSION as __version__
from quakehouse.schema import file as _file
from quakehouse.schema import query as _query
from quakehouse.schema.messages import QuakehouseError
from quakehouse.schema.messages import log as _log
from quakehouse.schema.reports import Change, LoadResult, Outcome, StudyResult

if TYPE_CHECKING:
    import pandas as pd
    import sqlalchemy

    from quakehouse.analytics.runner import Runner
    from quakehouse.schema.tables import Connection

__all__ = [
    "Change",
    "LoadResult",
    "Outcome",
    "QuakehouseError",
    "StudyResult",
    "Warehouse",
    "__version__",
    "demo",
]


def _listed(names: Sequence[str]) -> list[str]:
    return [names] if isinstance(names, str) else list(names)


class Warehouse:
    """One warehouse file. It is open only during a call, and each call changes it entirely or not at all.

    Study parameters are keywords, spelled like the command's options: `--max-distance` is `max_distance`.
    """

    def __init__(self, path: str | os.PathLike[str] | None = None) -> None:
        self.path = Path(path or os.environ.get("QUAKEHOUSE_DB") or "quakehouse.duckdb").expanduser()

    def __repr__(self) -> str:
        return f"Warehouse({str(self.path)!r})"

    def load(
        self,
        *paths: str | os.PathLike[str],
        name: str | None = None,
        kind: str | None = None,
        refresh: bool = True,
        dry_run: bool = False,
        decimal: str | None = None,
        date_order: str | None = None,
        columns: Mapping[str, str] | None = None,
        return_period: float | None = None,
        crs: str | None = None,
    ) -> Outcome:
        """Load files, folders, zips and builtin lists. The default station study follows, if `refresh`."""
        from quakehouse.etl import loads, sources
        from quakehouse.etl.table import ReadOptions

        if not paths:
            raise QuakehouseError("There is nothing to load. Give a file, a folder or builtin:stations.")
        options = ReadOptions(decimal, date_order, tuple((columns or {}).items()), return_period, crs)
        files = chain.from_iterable(sources.open_sources(os.fspath(path)) for path in paths)
        return self._load(
            "load", lambda con: Outcome(tuple(loads.load(con, files, name, kind, options))), refresh, dry_run
        )

    def fetch(
        self,
        *,
        archive: str = "itaca",
        since: str | date | None = None,
        until: str | date | None = None,
        url: str | None = None,
        records: Sequence[str] = (),
        suite: str | None = None,
        look_back_days: int = 730,
        window_months: int = 12,
        timeout: float = 120.0,
        retries: int = 4,
        refresh: bool = True,
        dry_run: bool = False,
    ) -> Outcome:
        """Download and load flatfiles, by default from before the last fetch; or the waveforms of `records` or a `suite`."""
        from quakehouse.etl import fetch, loads
        from quakehouse.etl.table import ReadOptions

        request = fetch.Request(archive, url, since, until, look_back_days, window_months, timeout, retries)
        last, wanted = None, None
        if records or suite or self.path.exists():
            with _file.reading(self.path) as con:
                last, wanted = fetch.last_fetched(con, request), fetch.addresses(con, records, suite)
        download = fetch.flatfiles(request, last) if wanted is None else fetch.waveforms(request, wanted)

        def store(con: "Connection") -> Outcome:
            fetch.remember(con, request, download)
            return Outcome(tuple(loads.load(con, download.sources, None, None, ReadOptions())), notes=(download.note,))

        return self._load("fetch", store, refresh, dry_run)

    def stations(self, study: str = "default", **parameters: Any) -> Outcome:
        """Rank the stations as reference rock."""
        return self._study("stations", study, parameters)

    def calibrate(self, study: str, **parameters: Any) -> Outcome:
        """Fit the ITA18 form to the archive. The study's name then serves as a model."""
        return self._study("calibrate", study, parameters)

    def decluster(self, study: str, **parameters: Any) -> Outcome:
        """Sort the events of a catalogue, or of the archive, into sequences."""
        return self._study("decluster", study, parameters)

    def rates(self, study: str, **parameters: Any) -> Outcome:
        """Fit Gutenberg-Richter rates to source zones. The study's name then serves as sources."""
        return self._study("rates", study, parameters)

    def hazard(self, study: str, **parameters: Any) -> Outcome:
        """Compute hazard curves, uniform hazard spectra and disaggregations."""
        return self._study("hazard", study, parameters)

    def transfer(self, study: str, **parameters: Any) -> Outcome:
        """Transfer hazard from a reference station to a soil station, by Esteva's method."""
        return self._study("transfer", study, parameters)

    def zones(self, study: str, **parameters: Any) -> Outcome:
        """Divide a region into zones of like hazard."""
        return self._study("zones", study, parameters)

    def select_zones(self, study: str, **parameters: Any) -> Outcome:
        """Select a suite of records for each zone."""
        return self._study("select_zones", study, parameters)

    def select_conditional(self, study: str, **parameters: Any) -> Outcome:
        """Select suites that match a conditional spectrum, at one intensity level or many."""
        return self._study("select_conditional", study, parameters)

    def sequences(self, study: str, **parameters: Any) -> Outcome:
        """Simulate aftershocks for each mainshock record, and select their records."""
        return self._study("sequences", study, parameters)

    def pairs(self, study: str, **parameters: Any) -> Outcome:
        """Estimate the correlation of mainshocks and aftershocks from the archive's pairs."""
        return self._study("pairs", study, parameters)

    def omori(self, study: str, **parameters: Any) -> Outcome:
        """Fit the Omori law to a sequence of a catalogue."""
        return self._study("omori", study, parameters)

    def city(self, study: str, **parameters: Any) -> Outcome:
        """Shake every building of an inventory, and estimate damage, repair cost and recovery."""
        return self._study("city", study, parameters)

    def predict(
        self,
        model: str,
        ordinates: Sequence[float],
        magnitude: Any,
        distance_km: Any,
        vs30_m_s: Any = 800.0,
        mechanism: Any = "normal",
        *,
        domain: str = "sa",
    ) -> "pd.DataFrame":
        """A model's median and sigma at periods (or frequencies, in domain fas), for one scenario or arrays of them."""
        from quakehouse.analytics.ground_motion.registry import find_model

        if domain not in ("sa", "fas"):
            raise QuakehouseError(f'The domain is "{domain}". Give sa or fas.')
        with _file.reading(self.path) as con:
            return find_model(con, model, domain).tabulate(ordinates, magnitude, distance_km, vs30_m_s, mechanism)

    def refresh(self, *studies: str, all: bool = False) -> Outcome:
        """Rerun the stale studies, or the named ones if they are stale. With `all`, stale or not."""

        def work(runner: "Runner") -> Outcome:
            return Outcome(studies=tuple(runner.refresh(list(studies), force=all)))

        return self._change("refresh", work)

    def drop(self, name: str | int, *, kind: str | None = None) -> Outcome:
        """Remove a study, or take back a load by name or number. `kind` is study or load, if both have the name."""
        from quakehouse.etl import loads

        def work(runner: "Runner") -> Outcome:
            is_study = kind != "load" and str(name) in runner.stored()
            load_ids = loads.find(runner.con, str(name)) if kind != "study" else []
            if is_study == bool(load_ids):
                raise QuakehouseError(
                    f'"{name}" is both a study and a load. Add --kind study or --kind load.'
                    if is_study
                    else f'There is no {kind or "study or load"} "{name}". `quakehouse status` lists them.'
                )
            if is_study:
                runner.drop(str(name))
                return Outcome(notes=(f'Dropped study "{name}".',))
            note = loads.drop(runner.con, load_ids)
            return Outcome(studies=tuple(runner.after_load()), notes=(note,))

        if kind not in (None, "study", "load"):
            raise QuakehouseError(f'--kind is "{kind}". Give study or load.')
        return self._change(f"drop {name}", work)

    def status(self) -> str:
        """What the warehouse holds, as text. The views `loads` and `studies` have the same as rows."""
        from quakehouse.schema.status import describe

        with _file.reading(self.path) as con:
            return describe(con, self.path)

    def sql(self, query: str, parameters: Sequence[Any] | None = None, *, write: bool = False) -> "pd.DataFrame":
        """Run SQL, with `?` for each parameter, and return the rows. It may change the file only if `write`."""
        with self._running(query, parameters, write) as result:
            return result.df()

    def print_sql(self, query: str, *, format: str = "table", write: bool = False, out: TextIO | None = None) -> None:
        """Run SQL and write its rows as a table, csv or json, by default to standard output."""
        if format not in _query.FORMATS:
            raise QuakehouseError(f'--format is "{format}". Choose from {", ".join(_query.FORMATS)}.')
        held = StringIO()  # a write's rows show only once it has succeeded
        with self._running(query, None, write) as result:
            _query.write_rows(result, format, held if write else out or sys.stdout)
        (out or sys.stdout).write(held.getvalue())

    def export(
        self,
        target: str | os.PathLike[str],
        *,
        views: Sequence[str] = (),
        format: str | None = None,
        schema: str | None = None,
        suite: str | None = None,
        sequences: Sequence[int | str] = (),
        rest: float = 40.0,
    ) -> str:
        """Write views to a folder, a workbook or PostgreSQL; or a `suite`'s waveforms to a folder. Says what it wrote."""
        from quakehouse.etl.exports import suites, targets

        if (views or format or schema or targets.is_url(os.fspath(target))) if suite else sequences:
            raise QuakehouseError("Export either views, or a --suite (with any --sequences) to a folder.")
        with _file.reading(self.path) as con:
            if suite:
                return suites.export_suite(con, suite, Path(target).expanduser(), sequences, rest)
            return targets.export_views(con, os.fspath(target), _listed(views), format, schema)

    def report(self, file: str | os.PathLike[str] = "report.html", *, studies: Sequence[str] = ()) -> Path:
        """Write one HTML page, which works offline, on every study or the named ones. Returns its path."""
        from quakehouse.analytics.report.page import render
        from quakehouse.etl.exports.files import staged

        path = Path(file).expanduser()
        if path.suffix.lower() not in (".html", ".htm"):
            raise QuakehouseError(f"{path} is no name for a web page. Give one that ends in .html.")
        with _file.reading(self.path) as con, staged(path.parent) as stage:
            (stage / path.name).write_text(render(con, self.path.name, _listed(studies)), encoding="utf-8")
        return path

    def engine(self) -> "sqlalchemy.Engine":
        """A read-only SQLAlchemy engine. Once all its connections are closed, the next sees the latest file."""
        import sqlalchemy

        with _file.reading(self.path):
            url = sqlalchemy.URL.create("duckdb", database=str(self.path.resolve()))
        return sqlalchemy.create_engine(url, connect_args={"read_only": True}, poolclass=sqlalchemy.NullPool)

    @contextmanager
    def _running(self, query: str, parameters: Sequence[Any] | None, write: bool) -> Iterator["Connection"]:
        if not query.strip(" \n\t;"):
            raise QuakehouseError("The query is empty. Try: select * from station_ranking")
        if not write:
            with _file.reading(self.path) as con, _query.explained():
                yield con.execute(query, parameters)
            return
        from quakehouse.analytics.runner import Runner
        from quakehouse.schema.catalog import install_views

        with _file.writing(self.path) as change, _query.explained():
            with change.con.cursor() as cursor:
                yield cursor.execute(query, parameters)
            install_views(change.con, force=True)
            runner = Runner(change.con)
            runner.follow_archive()
            self._settle("sql --write", runner, Outcome())

    def _settle(self, cause: str, runner: "Runner", outcome: Outcome) -> Outcome:
        from quakehouse.analytics.stations.changes import record_changes

        notes = (*outcome.notes, *record_changes(runner.con, cause))
        return replace(outcome, notes=notes, stale=tuple(runner.mark_stale()))

    def _change(
        self, cause: str, work: Callable[["Runner"], Outcome], create: bool = False, keep: bool = True
    ) -> Outcome:
        """One whole write: the work, then the ranking's history and each study's staleness."""
        from quakehouse.analytics.runner import Runner

        with _file.writing(self.path, create) as change:
            runner = Runner(change.con)
            was_stale = tuple(runner.stale())
            outcome = self._settle(cause, runner, work(runner))
            has_changed = any(load.load_id for load in outcome.loads) or any(s.was_run for s in outcome.studies)
            change.keep = keep and (has_changed or bool(outcome.notes) or outcome.stale != was_stale)
        return outcome

    def _load(self, cause: str, store: Callable[["Connection"], Outcome], refresh: bool, dry_run: bool) -> Outcome:
        def work(runner: "Runner") -> Outcome:
            return replace(store(runner.con), studies=tuple(runner.after_load(refresh)))

        outcome = self._change(cause, work, create=True, keep=not dry_run)
        return outcome.as_dry_run() if dry_run else outcome

    def _study(self, kind: str, study: str, given: Mapping[str, Any]) -> Outcome:
        parameters = _KINDS[kind].parameters.of(given)
        return self._change(f"{kind} {study}", lambda runner: Outcome(studies=(runner.run(study, kind, parameters),)))


def demo(folder: str | os.PathLike[str] = "demo", *, db: str | os.PathLike[str] | None = None) -> Warehouse:
    """Write synthetic input files to a folder, load them, run studies of every subject, and write their report."""
    from quakehouse.analytics.synthetic import demo as plan
    from quakehouse.etl import loads, sources
    from quakehouse.etl.table import ReadOptions

    warehouse = Warehouse(db or Path(folder) / "quakehouse.duckdb")

    def work(runner: "Runner") -> Outcome:
        plan.refuse_real_data(runner.con, warehouse.path)
        paths = [*plan.BUILTIN, *map(str, plan.write_inputs(Path(folder)))]
        files = chain.from_iterable(map(sources.open_sources, paths))
        loaded = tuple(loads.load(runner.con, files, None, None, ReadOptions()))
        studies = runner.after_load()
        studies += [runner.run(name, kind, _KINDS[kind].parameters.of(given)) for kind, name, given in plan.STUDIES]
        return Outcome(loaded, tuple(studies))

    _log.info(warehouse._change("demo", work, create=True))
    warehouse.report(Path(folder) / "report.html")
    return warehouse
