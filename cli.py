"""The command line. Each command parses its arguments, makes one API call and prints."""

import inspect
import logging
import shlex
import sys
from collections.abc import Callable
from dataclasses import MISSING, fields
from pathlib import Path
from typing import Annotated, Any, get_type_hints

import typer

import quakehouse
from quakehouse import QuakehouseError, Warehouse
from quakehouse.analytics.kinds import KINDS
from quakehouse.analytics.options import base_type, flag

app = typer.Typer(no_args_is_help=True, add_completion=False, pretty_exceptions_enable=False, rich_markup_mode=None)
Db = Annotated[Path | None, typer.Option(help="The warehouse file.  [default: $QUAKEHOUSE_DB, else quakehouse.duckdb]")]
Refresh = Annotated[bool, typer.Option(help="Bring the default station study up to date.")]
DryRun = Annotated[bool, typer.Option("--dry-run", help="Show what would change, and change nothing.")]


def _show_version(wanted: bool) -> None:
    if wanted:
        print(f"quakehouse {quakehouse.__version__}")
        raise typer.Exit


@app.callback()
def _start(
    version: Annotated[bool, typer.Option("--version", help="Show the version.", callback=_show_version)] = False,
    quiet: Annotated[bool, typer.Option("--quiet", help="Show warnings and errors, but no progress.")] = False,
) -> None:
    """A DuckDB warehouse for earthquake engineering. Start with: quakehouse demo"""
    log = logging.getLogger("quakehouse")
    log.handlers, log.propagate = [logging.StreamHandler(sys.stderr)], False
    log.setLevel(logging.WARNING if quiet else logging.INFO)


@app.command()
def demo(
    folder: Annotated[Path, typer.Argument(help="Where to put it.")] = Path("demo"),
    db: Annotated[Path | None, typer.Option(help="The warehouse file.  [default: FOLDER/quakehouse.duckdb]")] = None,
) -> None:
    """Build an example warehouse from published and synthetic data, without a network.

    Example: quakehouse demo
    """
    warehouse = quakehouse.demo(folder, db=db)
    print("\nThe top of the ranking. Stations of network XX are synthetic.\n")
    warehouse.print_sql(
        "select rank, station_id, round(score, 2) as score, cluster, cluster_source, p_reference, is_synthetic "
        "from station_ranking limit 10"
    )
    start = f"  {shlex.quote(sys.argv[0])} sql --db {shlex.quote(str(warehouse.path))}"
    print(f"\nOpen {folder / 'report.html'} to see every study.")
    print(f"The files in {folder / 'inputs'} are templates for your own. Two queries to try:\n")
    print(f'{start} "select station_id, score, p_reference, is_synthetic from reference_stations limit 20"')
    print(f'{start} "select station_id, score, survey, highest_score, is_synthetic from station_survey_priorities"')


def _items(text: str) -> list[str]:
    return [item.strip() for item in text.split(",") if item.strip()]


def _pairs(text: str) -> dict[str, str]:
    pairs = [item.partition("=") for item in _items(text)]
    if not all(ours.strip() and theirs.strip() for ours, _, theirs in pairs):
        raise QuakehouseError(f'--columns is "{text}". Give pairs such as vs30_m_s=VS,station=Code.')
    return {ours.strip(): theirs.strip() for ours, _, theirs in pairs}


@app.command()
def load(
    paths: Annotated[list[str], typer.Argument(metavar="PATH...", help="Files, folders, zip, gz, or builtin:NAME.")],
    name: Annotated[str | None, typer.Option("--as", help="Name of the load.  [default: the file's name]")] = None,
    kind: Annotated[str | None, typer.Option(help="What the files hold, if detection goes wrong.")] = None,
    refresh: Refresh = True,
    dry_run: DryRun = False,
    decimal: Annotated[str | None, typer.Option(help="point or comma, where a file does not show it.")] = None,
    date_order: Annotated[str | None, typer.Option(help="dmy or mdy, where a file does not show it.")] = None,
    columns: Annotated[str, typer.Option(help="Other names for columns, as OURS=YOURS,OURS=YOURS.")] = "",
    return_period: Annotated[
        float | None, typer.Option(help="Years, for a table of spectra that does not say.")
    ] = None,
    crs: Annotated[str | None, typer.Option(help="Coordinate system of buildings, such as EPSG:32632.")] = None,
    db: Db = None,
) -> None:
    """Load files. The format is detected from the content.

    Example: quakehouse load builtin:stations flatfile.csv
    """
    reading: dict[str, Any] = {
        "decimal": decimal,
        "date_order": date_order,
        "columns": _pairs(columns),
        "return_period": return_period,
        "crs": crs,
    }
    print(Warehouse(db).load(*paths, name=name, kind=kind, refresh=refresh, dry_run=dry_run, **reading))


@app.command()
def fetch(
    archive: Annotated[str, typer.Option(help="itaca or esm.")] = "itaca",
    since: Annotated[str | None, typer.Option(help="First day.  [default: the last fetch, less the look-back]")] = None,
    until: Annotated[str | None, typer.Option(help="Last day.  [default: today]")] = None,
    url: Annotated[str | None, typer.Option(help="Another address for the flatfile service.")] = None,
    records: Annotated[str, typer.Option(help="Fetch the waveforms of these records instead, as ID,ID.")] = "",
    suite: Annotated[str | None, typer.Option(help="Fetch the waveforms of this study's records instead.")] = None,
    look_back_days: Annotated[int, typer.Option(help="How far before the last fetch to look for revisions.")] = 730,
    window_months: Annotated[int, typer.Option(help="Months asked for in one request.")] = 12,
    timeout: Annotated[float, typer.Option(help="Seconds of silence after which a request fails.")] = 120,
    retries: Annotated[int, typer.Option(help="Further tries of a failed request.")] = 4,
    refresh: Refresh = True,
    dry_run: DryRun = False,
    db: Db = None,
) -> None:
    """Download and load new and revised records from ITACA or ESM.

    Example: quakehouse fetch --archive itaca --since 2024-01-01
    """
    dates: dict[str, Any] = {
        "since": since,
        "until": until,
        "look_back_days": look_back_days,
        "window_months": window_months,
    }
    service: dict[str, Any] = {"suite": suite, "archive": archive, "url": url, "timeout": timeout, "retries": retries}
    print(
        Warehouse(db).fetch(
            records=_items(records),
            **dates,
            **service,
            refresh=refresh,
            dry_run=dry_run,
        )
    )


@app.command()
def refresh(
    studies: Annotated[list[str] | None, typer.Argument(metavar="[STUDY]...", help="Default: every stale one.")] = None,
    all: Annotated[bool, typer.Option("--all", help="Rerun even what is not stale.")] = False,
    db: Db = None,
) -> None:
    """Rerun studies whose inputs have changed.

    Example: quakehouse refresh
    """
    print(Warehouse(db).refresh(*studies or (), all=all))


@app.command()
def status(db: Db = None) -> None:
    """Show the loads and studies, and which are stale.

    Example: quakehouse status
    """
    print(Warehouse(db).status())


@app.command()
def drop(
    name: Annotated[str, typer.Argument(help="A study, or a load's name or number.")],
    kind: Annotated[str | None, typer.Option(help="study or load, when both have this name.")] = None,
    db: Db = None,
) -> None:
    """Remove a study, or take back the latest load of a name and restore what stood before it.

    Example: quakehouse drop flatfile
    """
    print(Warehouse(db).drop(name, kind=kind))


@app.command()
def sql(
    query: Annotated[str, typer.Argument(help="DuckDB SQL.")],
    format: Annotated[str, typer.Option(help="table, csv or json.")] = "table",
    write: Annotated[bool, typer.Option("--write", help="Let the query change the warehouse.")] = False,
    db: Db = None,
) -> None:
    """Run a query and print its rows.

    Example: quakehouse sql "select * from station_ranking limit 10"
    """
    Warehouse(db).print_sql(query, format=format, write=write)


@app.command()
def export(
    target: Annotated[str, typer.Argument(help="A folder, FILE.xlsx, FILE.geojson, or a postgresql:// URL.")],
    views: Annotated[str, typer.Option(help="Only these views, as NAME,NAME. Your own may be named too.")] = "",
    format: Annotated[str | None, typer.Option(help="parquet, csv, xlsx or geojson.  [default: parquet]")] = None,
    schema: Annotated[str | None, typer.Option(help="Schema in PostgreSQL.  [default: the connection's]")] = None,
    suite: Annotated[str | None, typer.Option(help="Write this study's waveforms and manifest instead.")] = None,
    sequences: Annotated[str, typer.Option(help="With --suite: only these sequences, as 1,2,3.")] = "",
    rest: Annotated[float, typer.Option(help="With --suite: seconds of rest after each shock of a sequence.")] = 40,
    db: Db = None,
) -> None:
    """Write the views, or a suite's waveforms, for other programs.

    Example: quakehouse export out --views station_ranking,site_terms --format csv
    """
    waveforms: dict[str, Any] = {"suite": suite, "sequences": _items(sequences), "rest": rest}
    print(Warehouse(db).export(target, views=_items(views), format=format, schema=schema, **waveforms))


@app.command()
def report(
    file: Annotated[Path, typer.Argument(help="The page to write.")] = Path("report.html"),
    studies: Annotated[str, typer.Option(help="Only these studies or loaded hazards, as NAME,NAME.")] = "",
    db: Db = None,
) -> None:
    """Write one HTML page with maps and figures of every study. It works offline.

    Example: quakehouse report report.html
    """
    print(f"Wrote {Warehouse(db).report(file, studies=_items(studies))}.")


def _options(kind: str) -> list[inspect.Parameter]:
    """One option for each field of a study's parameters."""
    hints, options = get_type_hints(KINDS[kind].parameters), []
    for field in fields(KINDS[kind].parameters):
        hint, default = base_type(hints[field.name]), field.default
        text = field.metadata["help"] + (f" One of: {', '.join(c)}." if (c := field.metadata["choices"]) else "")
        names = f"{flag(field.name)}/--no-{flag(field.name)[2:]}" if hint is bool else flag(field.name)
        metavar = None
        if hint not in (bool, int, float, str):
            hint, metavar = str, "A,B,..."
            if isinstance(default, tuple):
                default = ",".join(f"{item:g}" if isinstance(item, float) else str(item) for item in default) or None
        options.append(
            inspect.Parameter(
                field.name,
                inspect.Parameter.KEYWORD_ONLY,
                default=inspect.Parameter.empty if default is MISSING else default,
                annotation=Annotated[hint | None, typer.Option(names, help=text, metavar=metavar)],
            )
        )
    return options


def _study_command(group: typer.Typer, name: str, kind: str, method: Callable[..., object], example: str) -> None:
    """Add the command for a kind of study: its name, its parameters as options, and --db."""

    def command(study: str, db: Path | None, **parameters: Any) -> None:
        print(method(Warehouse(db), study, **parameters))

    own = inspect.signature(method).parameters["study"]
    signature = [
        own.replace(annotation=Annotated[str, typer.Argument(help="Name for the results.")]),
        *_options(kind),
        inspect.Parameter("db", inspect.Parameter.KEYWORD_ONLY, default=None, annotation=Db),
    ]
    command.__signature__ = inspect.Signature(signature)  # type: ignore[attr-defined]
    command.__annotations__ = {parameter.name: parameter.annotation for parameter in signature}
    group.command(name, help=f"{inspect.getdoc(method)}\n\nExample: quakehouse {example}")(command)


select = typer.Typer(no_args_is_help=True, help="Select suites of records.", rich_markup_mode=None)
app.add_typer(select, name="select")
_study_command(app, "stations", "stations", Warehouse.stations, "stations rrup --model ita18-rrup")
_study_command(app, "calibrate", "calibrate", Warehouse.calibrate, "calibrate mine --domain sa")
_study_command(app, "decluster", "decluster", Warehouse.decluster, "decluster mains --catalogue cpti15")
_study_command(app, "rates", "rates", Warehouse.rates, "rates fitted --sources zs9 --catalogue mains")
_study_command(app, "hazard", "hazard", Warehouse.hazard, "hazard po --sources zs9 --box 9,44.4,12.5,45.6")
_study_command(
    app,
    "transfer",
    "transfer",
    Warehouse.transfer,
    "transfer soil --hazard town --site rock --reference AQG --station AQV",
)
_study_command(app, "zones", "zones", Warehouse.zones, "zones po4 --hazard po --return-period 475 --k 4")
_study_command(select, "zones", "select_zones", Warehouse.select_zones, "select zones suites --zones po4 --size 10")
_study_command(
    select,
    "conditional",
    "select_conditional",
    Warehouse.select_conditional,
    "select conditional cs --period 0.26 --scenario 6.5,10,800 --level 0.5",
)
_study_command(app, "sequences", "sequences", Warehouse.sequences, "sequences seq --mainshocks cs --model omori")
_study_command(app, "pairs", "pairs", Warehouse.pairs, "pairs measured --catalogue archive_sequences")
_study_command(app, "omori", "omori", Warehouse.omori, "omori aquila --catalogue horus --mainshock 2009-04-06")

_study_command(
    app, "city", "city", Warehouse.city, "city quake --buildings turin --record RSN284 --magnitude 6 --epicentre 7.5,45"
)


def main() -> None:
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="backslashreplace")
    try:
        app()
    except QuakehouseError as error:
        print(error, file=sys.stderr)
        sys.exit(1)
