"""Noise H/V curves of Geopsy and hvsrpy. Each is converted to the vector sum of the horizontals."""

import re
from io import StringIO
from typing import Any

import numpy as np

from quakehouse.etl.files.documents import parse_json
from quakehouse.etl.files.paths import InputFile
from quakehouse.etl.formats.batch import Batch, FileFormat
from quakehouse.etl.formats.noise._curve import Curve, batch_of_curve
from quakehouse.etl.tables import ReadOptions, decode, squash
from quakehouse.schema.errors import InputFileError
from quakehouse.schema.messages import first_line
from quakehouse.schema.units import Floats

_SNIFFED_BYTES = 100_000
_VECTOR_SUMS = ("vectorsum", "vectorsummation", "totalenergy", "totalhorizontalenergy")
_SQUARED_AVERAGES = ("squared", "squaredaverage", "quadraticmean", "rootmeansquare", "effectiveamplitudespectrum")
_STATION_IN_FILE_NAME = re.compile(r"(?:^|[/\\])([A-Z0-9]{1,2}\.[A-Z0-9]{1,5})[._][^/\\]*$")


def _to_vector_sum(file: str, method: str | None) -> tuple[float, list[str]]:
    """The factor, and a doubt unless it is exact."""
    if not method:
        raise InputFileError(
            f"{file} does not say how its horizontals were combined. Keep Geopsy's .log beside it, or give "
            '`horizontals="squared"`, vector-sum or geometric-mean.'
        )
    if squash(method) in _VECTOR_SUMS:
        return 1.0, []
    doubt = f"its horizontals ({method}) were turned into their vector sum by a factor of √2, which holds only if they are equal"
    return float(np.sqrt(2)), [] if squash(method) in _SQUARED_AVERAGES else [doubt]


def _station(options: ReadOptions, signal_file: str) -> str:
    found = _STATION_IN_FILE_NAME.search(signal_file.strip())
    return options.station or (found[1] if found else "")


def _columns(file: str, text: str, least: int) -> Floats:
    try:
        columns = np.loadtxt(StringIO(text.replace(",", " ")), ndmin=2).T
    except ValueError as error:
        raise InputFileError(f"{file} is a broken H/V curve: {first_line(error)}. Export it again.") from None
    is_whole = len(columns) >= least and columns.shape[1] > 2 and np.isfinite(columns).all()
    if not (is_whole and (columns[:-1] > 0).all() and (np.diff(columns[0]) > 0).all()):
        raise InputFileError(f"{file} lacks a mean curve and its scatter at rising frequencies. Export it again.")
    return columns


def _setting(text: str, pattern: str) -> str:
    found = re.search(pattern, text, re.MULTILINE)
    return found[1].strip() if found else ""


def _number(text: str) -> float:
    return float(text) if re.fullmatch(r"\d+\.?\d*", text) and float(text) else np.nan


def _geopsy(file: InputFile, text: str, options: ReadOptions) -> Batch:
    """Its columns are the frequency, the mean, and the mean over and times the scatter. The .log has the settings."""
    log = decode(dict(file.beside).get(".log", b""))
    scale, doubts = _to_vector_sum(file.file, options.horizontals or _setting(log, r"^HORIZONTAL[ _]COMPONENTS *=(.*)"))
    hertz, mean, lowest, *_ = _columns(file.file, text, least=4)
    f0_range = [_number(word) for word in _setting(text, r"^# f0 from windows(.*)").split()]
    curve = Curve(
        frequencies_hz=hertz,
        ratios=scale * mean,
        sigmas_ln=np.abs(np.log(mean / lowest)),
        f0_std_hz=(f0_range[2] - f0_range[1]) / 2 if len(f0_range) == 3 else np.nan,
        window_s=options.window or _number(_setting(log, r"^WINDOW[ _](?:MIN_)?LENGTH ?\(s\) *=(.*)")),
        n_windows=int(_setting(text, r"^# Number of windows *= *(\d{1,6})") or 0),
    )
    return batch_of_curve(
        file.file, "Geopsy H/V", _station(options, _setting(log, r"^SIGNAL FILE NAME *=(.*)")), curve, doubts
    )


def _hvsrpy(file: InputFile, text: str, options: ReadOptions) -> Batch:
    """A header of JSON in comments; then the frequency, each window's curve, and their mean and scatter."""
    *comments, _ = (line.removeprefix("#") for line in text.splitlines() if line.startswith("#"))
    settings: dict[str, Any] = parse_json(file.file, "\n".join(comments))
    method = (
        settings.get("method_to_combine_horizontals") if settings.get("processing_method") == "traditional" else None
    )
    scale, doubts = _to_vector_sum(file.file, options.horizontals or (method and str(method)))
    hertz, *windows, _, _ = _columns(file.file, text, least=5)
    mask = settings.get("valid_window_boolean_mask")
    is_valid = (
        np.array(mask, bool) if isinstance(mask, list) and len(mask) == len(windows) else np.ones(len(windows), bool)
    )
    if is_valid.sum() < 2:
        raise InputFileError(f"{file.file} has under two valid windows. Record for longer.")
    window_s = options.window or _number(str(settings.get("split")))
    curve = Curve.of_windows(hertz, scale * np.array(windows)[is_valid], window_s, n_rejected=int((~is_valid).sum()))
    signal_files = np.ravel(settings.get("file name(s)") or "")
    return batch_of_curve(file.file, "hvsrpy H/V", _station(options, str(signal_files[0])), curve, doubts)


def read(file: InputFile, options: ReadOptions) -> Batch | None:
    if not file.data.lstrip(b"\xef\xbb\xbf").startswith(b"#"):
        return None
    head = decode(file.data[:_SNIFFED_BYTES])
    if head.startswith("# GEOPSY output") and "f0 from" in head:
        return _geopsy(file, decode(file.data), options)
    return _hvsrpy(file, decode(file.data), options) if head.startswith("# {") and '"hvsrpy_version"' in head else None


FORMAT = FileFormat(kind="noise", read=read)
