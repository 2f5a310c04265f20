"""What a user can tell the readers when a file does not say it."""

import codecs
from dataclasses import dataclass

from quakehouse.schema.errors import ParameterError


@dataclass(frozen=True)
class ReadOptions:
    """The keywords of `load` that change how its files are read. Each is stored with the load."""

    decimal: str | None = None  # point or comma
    date_order: str | None = None  # dmy or mdy
    columns: tuple[tuple[str, str], ...] = ()  # (our name, the file's name)
    return_period: float | None = None  # years, for a table of spectra
    crs: str | None = None  # the coordinate system of buildings or sources, such as EPSG:32632
    encoding: str | None = None  # of text that is not Unicode, such as cp1250
    station: str | None = None  # of a noise curve or a profile, such as IT.MND
    event: str | None = None  # the id of the earthquake that raw recordings show
    horizontals: str | None = None  # how those of a loaded H/V curve were combined
    window: float | None = None  # seconds, of the windows of noise

    def __post_init__(self) -> None:
        if self.decimal not in (None, "point", "comma"):
            raise ParameterError(f'`decimal` is "{self.decimal}". Give point or comma.')
        if self.date_order not in (None, "dmy", "mdy"):
            raise ParameterError(f'`date_order` is "{self.date_order}". Give dmy or mdy.')
        if self.horizontals not in (None, "squared", "vector-sum", "geometric-mean"):
            raise ParameterError(f'`horizontals` is "{self.horizontals}". Give squared, vector-sum or geometric-mean.')
        if self.window is not None and not 5 <= self.window <= 3600:
            raise ParameterError(f"`window` is {self.window:g}. Give it in seconds, from 5 to 3600.")
        try:
            b"a".decode(codecs.lookup(self.encoding or "utf-8").name, errors="replace")
        except (LookupError, ValueError):
            raise ParameterError(f'`encoding` is "{self.encoding}". Give a name such as cp1250 or latin-1.') from None
        if self.return_period is not None and not 1 <= self.return_period < float("inf"):
            raise ParameterError(f"`return_period` is {self.return_period:g}. Give it in years, from 1 up.")
