"""What all of OpenQuake's CSV exports share: a first line of settings, and probabilities in place of rates."""

import re
from typing import NamedTuple

import numpy as np

from quakehouse.etl.files.paths import base_name
from quakehouse.etl.formats.batch import Batch, StoredRows, UnknownFormat, batch_of
from quakehouse.etl.tables import Table
from quakehouse.schema.errors import InputFileError
from quakehouse.schema.units import Floats

MEASURE = r"pga|avgsa|(?:avg)?sa\((?:\d+\.?\d*|\.\d+)\)"  # in lower case
_VARIANT_IN_NAME = re.compile(r"^quantile_[a-z]+-(?P<quantile>0\.\d+)|-(?P<realisation>rlz-\d+)")
_YEARS_IN_NAME = re.compile(r"-(\d+)y(?:[_.]|$)")
SCORE = 10  # above that of the plain tables, which share lon and lat
_SETTING_VALUE = r"\[[^\]]*\]|'[^']*'|[^,;\t\"\n]+"  # [a list], 'text', or whatever precedes the next delimiter


class Measure(NamedTuple):
    im: str
    period_s: float  # 0 for PGA, and for an AvgSA that names no period


class Export:
    """A table under a line such as: kind='mean', investigation_time=50.0, imt='PGA'."""

    def __init__(self, table: Table) -> None:
        self._table = table
        self._file = table.file
        self._has_average = False

    def text(self, key: str, is_needed: bool = True) -> str:
        """A setting of the first line. One that is not needed may be missing, and is then empty."""
        found = re.search(rf"\b{key}=({_SETTING_VALUE})", self._table.preamble, re.IGNORECASE)
        if found:
            return found[1].strip("'[] ")
        if is_needed:
            raise InputFileError(
                f"{self._file} lacks {key} in its first line. Load OpenQuake's export with that line intact."
            )
        return ""

    def numbers(self, key: str, is_needed: bool = True) -> Floats:
        words = re.split(r"[,; ]+", self.text(key, is_needed))
        try:
            return np.array([float(word) for word in words if word])
        except ValueError:
            raise InputFileError(f"{self._file}: {key} in its first line is not a number. Export it again.") from None

    def number(self, key: str, low: float, high: float) -> float:
        found = self.numbers(key)
        if len(found) != 1 or not low <= found[0] <= high:
            raise InputFileError(
                f"{self._file}: {key} in its first line is not a number from {low:g} to {high:g}. Export it again."
            )
        return float(found[0])

    def measure(self, name: str) -> Measure:
        """Of PGA, SA(0.2), AvgSA or AvgSA(0.2). A file of another measure is of no use."""
        found = re.fullmatch(MEASURE, name.lower())
        if not found:
            what = f"an export of {name}"
            raise UnknownFormat(f"{self._file} is {what}, and only PGA, SA and AvgSA are read. Export those.", what)
        period = re.search(r"\((.*)\)", found[0])
        self._has_average |= found[0].startswith("avg")
        return Measure("sa_avg" if found[0].startswith("avg") else "sa", float(period[1]) if period else 0.0)

    def variant(self) -> str | None:
        """The quantile or realisation, from the first line or else the file's name. None for the mean."""
        named = _VARIANT_IN_NAME.search(base_name(self._file))
        by_name = named and (f"quantile-{named['quantile']}" if named["quantile"] else named["realisation"])
        kind = self.text("kind", is_needed=False).lower() or by_name
        return None if kind == "mean" else kind or None

    def named_return_period_yr(self) -> float:
        """Of a map that has only its name to tell it, as in hazard_map-mean-475y_1.csv."""
        named = _YEARS_IN_NAME.search(base_name(self._file))
        years = float(named[1]) if named else self._table.options.return_period
        if not years:
            raise InputFileError(
                f"{self._file} does not say its return period, as -475y in its name would. Give `return_period`."
            )
        return years

    def annual_rates(self, probabilities: Floats) -> Floats:
        """The Poisson rates -ln(1 - p) / t for probabilities within the investigation time. Infinite for p = 1."""
        time_yr = self.number("investigation_time", 1e-6, 1e9)
        with np.errstate(divide="ignore", invalid="ignore"):
            return -np.log1p(-probabilities) / time_yr

    def return_period_yr(self, probability: float) -> float:
        """In whole years, so that 10% in 50 years is 475."""
        if not 0 < probability < 1:
            raise InputFileError(f"{self._file} names a probability that is not between 0 and 1. Export it again.")
        (rate,) = self.annual_rates(np.array([probability]))
        return float(np.round(1 / rate))

    def batch(self, what: str, tables: list[StoredRows]) -> Batch:
        """One part of a calculation, which is known by the name of its file."""
        if self._has_average:
            self._table.doubt_file(
                "AvgSA is stored as sa_avg, at period 0 if it names none. The export does not say which periods it averages"
            )
        return batch_of(self._table, f"OpenQuake {what}", tables, part=base_name(self._file))
