"""What all of OpenQuake's CSV exports share: a first line of settings, and probabilities in place of rates."""

import re

import numpy as np

from quakehouse.etl.files.paths import base_name
from quakehouse.etl.formats.batch import Batch, StoredRows, batch_of
from quakehouse.etl.tables import Table
from quakehouse.schema.errors import InputFileError
from quakehouse.schema.units import Floats

MEASURE = r"pga|sa\((?:\d+\.?\d*|\.\d+)\)"  # PGA or SA(0.2), in lower case
SCORE = 10  # above that of the plain tables, which share lon and lat
_SETTING_VALUE = r"\[[^\]]*\]|'[^']*'|[^,;\t\"\n]+"  # [a list], 'text', or whatever precedes the next delimiter


class Export:
    """A table under a line such as: kind='mean', investigation_time=50.0, imt='PGA'."""

    def __init__(self, table: Table) -> None:
        self._table = table
        self._file = table.file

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

    def period_s(self, measure: str) -> float:
        """0 for PGA, and 0.2 for SA(0.2)."""
        name = measure.lower()
        if not re.fullmatch(MEASURE, name):
            raise InputFileError(
                f"{self._file} holds {measure}, and only PGA and SA are supported. Export those alone."
            )
        return 0.0 if name == "pga" else float(name.removeprefix("sa(").removesuffix(")"))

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
        return batch_of(self._table, f"OpenQuake {what}", tables, part=base_name(self._file))
