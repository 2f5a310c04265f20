"""Tells the format of a file from its content, and reads it."""

from collections.abc import Sequence

from quakehouse.etl.files.paths import InputFile
from quakehouse.etl.formats import geographic
from quakehouse.etl.formats.batch import Batch, FileFormat, TableFormat
from quakehouse.etl.formats.buildings import inventory as buildings
from quakehouse.etl.formats.catalogue import table as catalogues
from quakehouse.etl.formats.correlation import table as correlations
from quakehouse.etl.formats.flatfile import esm as flatfile
from quakehouse.etl.formats.flatfile import nga_west2
from quakehouse.etl.formats.hazard import grids as hazard_grids
from quakehouse.etl.formats.hazard import openquake
from quakehouse.etl.formats.model import table as model_table
from quakehouse.etl.formats.sites import table as sites
from quakehouse.etl.formats.sources import seismic_sources
from quakehouse.etl.formats.stations import table as stations
from quakehouse.etl.formats.waveforms import accelerograms as waveforms
from quakehouse.etl.tables import ReadOptions, read_tables, squash
from quakehouse.schema.errors import InputFileError
from quakehouse.schema.messages import some

_FILE_FORMATS: list[FileFormat] = [waveforms.FORMAT, seismic_sources.NRML]
_TABLE_FORMATS: list[TableFormat] = [
    flatfile.FORMAT,
    nga_west2.FORMAT,
    stations.FORMAT,
    model_table.FORMAT,
    correlations.FORMAT,
    *openquake.FORMATS,
    hazard_grids.CODE,
    catalogues.FORMAT,
    hazard_grids.PLAIN,
    buildings.FORMAT,
    sites.FORMAT,
]  # of two that fit equally, the first is taken
KINDS = sorted({found.kind for found in _FILE_FORMATS} | {found.kind for found in _TABLE_FORMATS})


class UnknownFormat(InputFileError):
    """The file is nothing that Quakehouse reads."""


def read(source: InputFile, kind: str | None, options: ReadOptions) -> list[tuple[str, Batch]]:
    """The kind and the rows of each table in a file."""
    if not source.data[:100_000].strip(b" \t\r\n\0\xef\xbb\xbf\xff\xfe"):
        raise InputFileError(f"{source.file} is empty. Check the download or export.")
    for file_format in _FILE_FORMATS:
        if kind in (None, file_format.kind) and (batch := file_format.read(source, options)):
            return [(file_format.kind, batch)]
    if mapped := geographic.read(source, kind, options):
        return [mapped]
    offered = [found for found in _TABLE_FORMATS if kind in (None, found.kind)]

    def scores(header: Sequence[str]) -> list[int]:
        names = {squash(name) for name in header}
        names |= {squash(ours) for ours, theirs in options.columns if squash(theirs) in names}
        return [found.score(names) for found in offered]

    batches = []
    for table in read_tables(source, lambda header: max(scores(header), default=0), options):
        fits = [
            fit * (found.needs_preamble in table.preamble)
            for found, fit in zip(offered, scores(table.header), strict=True)
        ]
        if not max(fits):
            raise InputFileError(f"{table.file} lacks OpenQuake's first line. Load the export with that line intact.")
        best = offered[fits.index(max(fits))]
        batches.append((best.kind, best.read(table)))
    if not batches:
        what = f"is not a file of kind {kind}" if kind else "is in no format that Quakehouse knows"
        raise UnknownFormat(
            f"{source.file} {what}: no header with known columns was found. The kinds are "
            f"{some(KINDS, 20)}; docs/formats.md lists their columns, and `columns` maps yours."
        )
    return batches
