"""Raw recordings of earthquakes. They become records in etl/raw, once the command's other files are known."""

from quakehouse.etl.files.paths import InputFile
from quakehouse.etl.formats.batch import Batch, FileFormat
from quakehouse.etl.formats.common import seismic
from quakehouse.etl.tables import ReadOptions


def read(file: InputFile, _: ReadOptions) -> Batch | None:
    format = seismic.format_of(file)
    if format is None:
        return None
    return Batch(file=file.file, format=format, tables=(), rows_read=0, pieces=seismic.pieces_of(file, format))


FORMAT = FileFormat(kind="waveforms", read=read)
