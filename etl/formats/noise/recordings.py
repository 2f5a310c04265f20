"""Recordings of ambient noise, as miniSEED, SAC or SESAME's ASCII (SAF). They become curves in etl/raw."""

import re
from datetime import datetime
from io import StringIO

import numpy as np
import pandas as pd

from quakehouse.etl.files.paths import InputFile
from quakehouse.etl.formats.batch import Batch, FileFormat
from quakehouse.etl.formats.common.seismic import Piece
from quakehouse.etl.formats.waveforms import raw
from quakehouse.etl.tables import ReadOptions, decode
from quakehouse.schema.errors import InputFileError
from quakehouse.schema.messages import first_line

_SAF_START = "SESAME ASCII data format"
_SAF_CHANNELS = ("V", "N", "E")  # in the order of the columns, unless the header says otherwise
_ORIENTATIONS = {"V": "Z", "Z": "Z", "U": "Z", "N": "N", "E": "E"}
_UNKNOWN_START = datetime(1970, 1, 1)


def _start(text: str) -> datetime:
    try:
        year, month, day, hour, minute, second = (int(float(part)) for part in text.split())
        return datetime(year, month, day, hour, minute, second)
    except (ValueError, OverflowError):
        return _UNKNOWN_START


def _saf_pieces(file: InputFile) -> list[Piece]:
    head, _, body = decode(file.data).partition("\n####")
    header = {key.upper(): value.strip() for key, value in re.findall(r"^(\w+)[ \t]*=(.*)", head, re.MULTILINE)}
    try:
        step_s, promised = 1 / float(header["SAMP_FREQ"]), int(header["NDAT"])
        columns = pd.read_csv(StringIO(body.partition("\n")[2]), sep=r"\s+", header=None, dtype=float).to_numpy().T
        letters = [
            _ORIENTATIONS[header.get(f"CH{n}_ID", usual)[:1].upper() or usual] for n, usual in enumerate(_SAF_CHANNELS)
        ]
    except (KeyError, ValueError, ZeroDivisionError) as error:
        raise InputFileError(f"{file.file} is broken SAF: {first_line(error)}. Export it again.") from None
    if columns.shape != (3, promised) or not np.isfinite(columns).all() or not 0 < step_s < 1:
        raise InputFileError(
            f"{file.file} does not hold the {promised:,} rows of three samples that it promises. Export it again."
        )

    def piece(letter: str, samples: np.ndarray) -> Piece:
        return Piece(
            file=file.file,
            network=None,
            station=header.get("STA_CODE", "").upper(),
            location="00",
            channel=f"EH{letter}",
            start=_start(header.get("START_TIME", "")),
            step_s=step_s,
            n_samples=promised,
            samples=lambda: samples,
        )

    return list(map(piece, letters, columns))


def read(file: InputFile, options: ReadOptions) -> Batch | None:
    if decode(file.data[:200]).lstrip().startswith(_SAF_START):
        return Batch(file=file.file, format="SAF", tables=(), rows_read=0, pieces=_saf_pieces(file))
    return raw.read(file, options)


FORMAT = FileFormat(kind="noise", read=read)
