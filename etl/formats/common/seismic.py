"""miniSEED, SAC and ASDF as pieces of continuous samples. A recording may be spread over several files."""

import re
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from datetime import datetime, timedelta
from functools import lru_cache
from io import BytesIO
from typing import Any

import numpy as np

from quakehouse.etl.files.paths import InputFile
from quakehouse.etl.formats.common.vocabulary import location_code
from quakehouse.schema.errors import InputFileError, MissingExtraError, QuakehouseError
from quakehouse.schema.messages import first_line, some

_MINISEED = re.compile(rb"[\d \0]{6}[DRQM][ \0][\w \0]{12}")
_SAC_HEADER_BYTES = 632
_SAC_VERSION_OFFSET = 304
_SAC_VERSIONS = {version.to_bytes(4, order) for version in (6, 7) for order in ("little", "big")}
_HDF5 = b"\x89HDF"
_RAW_TAG = re.compile(r"raw|unprocessed")


@dataclass(frozen=True, kw_only=True)
class Piece:
    """Samples of one channel without a gap. They are decoded when they are asked for."""

    file: str
    network: str | None
    station: str
    location: str
    channel: str
    start: datetime
    step_s: float
    n_samples: int
    samples: Callable[[], np.ndarray]
    inventory: bytes | None = field(default=None, repr=False)  # the StationXML and QuakeML that its own file holds
    events: bytes | None = field(default=None, repr=False)

    @property
    def end(self) -> datetime:
        """One step after the last sample."""
        return self.start + timedelta(seconds=self.n_samples * self.step_s)


@contextmanager
def needs_raw(file: str, what: str) -> Iterator[None]:
    """Around the use of ObsPy or h5py on a file, which raise errors of every class."""
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            yield
    except ImportError:
        raise MissingExtraError(f"{file} is {what}, which needs the raw extra: pip install '.[raw]'.") from None
    except (QuakehouseError, MemoryError):
        raise
    except Exception as error:
        raise InputFileError(f"{file} is broken {what}: {first_line(error)}. Download it again.") from None


def format_of(file: InputFile) -> str | None:
    if _MINISEED.match(file.data):
        return "miniSEED"
    if len(file.data) > _SAC_HEADER_BYTES and file.data[_SAC_VERSION_OFFSET : _SAC_VERSION_OFFSET + 4] in _SAC_VERSIONS:
        return "SAC" if b"-12345" in file.data[:_SAC_HEADER_BYTES] else None
    return "ASDF" if file.data.startswith(_HDF5) and b"ASDF" in file.data else None


@lru_cache(maxsize=3)
def _traces(data: bytes, format: str) -> list[Any]:
    """By the format's own reader, which saves ObsPy's search for it."""
    from obspy.io.mseed.core import _read_mseed
    from obspy.io.sac.core import _read_sac

    return list((_read_sac if format == "SAC" else _read_mseed)(BytesIO(data)))


def _pieces_of_traces(file: InputFile, format: str) -> list[Piece]:
    def samples(number: int) -> Callable[[], np.ndarray]:
        def decode() -> np.ndarray:
            with needs_raw(file.file, format):
                return _traces(file.data, format)[number].data

        return decode

    return [
        Piece(
            file=file.file,
            network=trace.stats.network.upper() or None,
            station=trace.stats.station.upper(),
            location=location_code(trace.stats.location or None),
            channel=trace.stats.channel.upper(),
            start=trace.stats.starttime.datetime,
            step_s=float(f"{trace.stats.delta:.7g}"),  # SAC holds it in 32 bits
            n_samples=len(trace.data),
            samples=samples(number),
        )
        for number, trace in enumerate(_traces(file.data, format))
        if trace.stats.sampling_rate > 0 and trace.data.dtype.kind in "if"  # and so no log
    ]


def _pieces_of_asdf(file: InputFile) -> list[Piece]:
    """The raw version of each channel. Waveforms are named NET.STA.LOC.CHA__START__END__TAG."""
    import h5py

    def piece(name: str, data: Any, inventory: bytes | None) -> Piece:
        network, station, location, channel = name.partition("__")[0].upper().split(".")
        values = data[()]
        return Piece(
            file=file.file,
            network=network,
            station=station,
            location=location_code(location or None),
            channel=channel,
            start=datetime(1970, 1, 1) + timedelta(microseconds=int(data.attrs["starttime"]) // 1000),
            step_s=1 / float(data.attrs["sampling_rate"]),
            n_samples=len(values),
            samples=lambda: values,
            inventory=inventory,
            events=events,
        )

    pieces, tags = [], set()
    with h5py.File(BytesIO(file.data)) as asdf:
        events = asdf["QuakeML"][()].tobytes() if "QuakeML" in asdf else None
        for group in asdf.get("Waveforms", {}).values():
            inventory = group["StationXML"][()].tobytes() if "StationXML" in group else None
            tagged = {name: name.rpartition("__")[2] for name in group if "__" in name}
            tags |= set(tagged.values())
            pieces += [piece(name, group[name], inventory) for name, tag in tagged.items() if _RAW_TAG.search(tag)]
    if not pieces:
        raise InputFileError(
            f"{file.file} has no waveforms tagged raw or unprocessed, only {some(sorted(tags)) or 'none'}. Add the raw ones."
        )
    return pieces


def pieces_of(file: InputFile, format: str) -> list[Piece]:
    with needs_raw(file.file, format):
        pieces = _pieces_of_asdf(file) if format == "ASDF" else _pieces_of_traces(file, format)
    if not pieces:
        raise InputFileError(f"{file.file} holds no samples. Check the download.")
    return pieces
