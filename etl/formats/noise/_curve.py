"""A noise H/V curve, its peak, the criteria of SESAME (2004), and its rows in the warehouse."""

import operator
from dataclasses import dataclass
from datetime import datetime
from typing import NamedTuple, Self

import numpy as np
import pandas as pd
import pyarrow as pa

from quakehouse.etl.formats.batch import Batch
from quakehouse.etl.formats.common.vocabulary import SYNTHETIC_NETWORK, split_station_id
from quakehouse.etl.formats.stations.table import PRECEDENCE
from quakehouse.etl.tables.rows import Finding, findings_frame
from quakehouse.schema.errors import InputFileError
from quakehouse.schema.spectra import HV_BAND_HZ, hv_shape
from quakehouse.schema.units import Floats

# By the highest f0 of each row: the limits on the scatter of f0, as a share of it, and on that of the amplitude.
_SCATTER_LIMITS = {0.2: (0.25, 3.0), 0.5: (0.20, 2.5), 1.0: (0.15, 2.0), 2.0: (0.10, 1.78), np.inf: (0.05, 1.58)}
_LEAST_CLARITY_CRITERIA = 5
_LEAST_BAND_HZ = (1.0, 10.0)  # that a curve must cover to show that a site is flat
_SHAPES = {"F": "flat", "P": "peaked", "BB": "broadband"}


def peak_of(ratios: Floats) -> int:
    """The position of the highest local maximum, or of the highest end if there is none."""
    inner = 1 + np.flatnonzero((ratios[1:-1] > ratios[:-2]) & (ratios[1:-1] >= ratios[2:]))
    return int(inner[ratios[inner].argmax()] if len(inner) else ratios.argmax())


class _Criterion(NamedTuple):
    criterion: str
    description: str
    value: float
    must_be: str  # > or <
    bound: float

    @property
    def is_met(self) -> bool:
        return bool({">": operator.gt, "<": operator.lt}[self.must_be](self.value, self.bound))


@dataclass(frozen=True, kw_only=True)
class Curve:
    frequencies_hz: Floats
    ratios: Floats  # the geometric mean over the windows, of the horizontals' vector sum over the vertical
    sigmas_ln: Floats
    f0_std_hz: float  # between the windows' own peaks
    window_s: float  # NaN if unknown
    n_windows: int
    n_rejected: int = 0
    start_time: datetime | None = None

    @classmethod
    def of_windows(cls, frequencies_hz: Floats, ratios: Floats, window_s: float, n_rejected: int = 0) -> Self:
        """`ratios` has a row for each window, and two or more of them."""
        ln_ratios = np.log(ratios)
        return cls(
            frequencies_hz=frequencies_hz,
            ratios=np.exp(ln_ratios.mean(axis=0)),
            sigmas_ln=ln_ratios.std(axis=0, ddof=1),
            f0_std_hz=float(frequencies_hz[[peak_of(window) for window in ratios]].std(ddof=1)),
            window_s=window_s,
            n_windows=len(ratios),
            n_rejected=n_rejected,
        )

    def criteria(self) -> list[_Criterion]:
        """Three for a reliable curve and six for a clear peak. SESAME's amplitudes are of the squared average."""
        hertz, amplitudes, scatter = self.frequencies_hz, self.ratios / np.sqrt(2), np.exp(self.sigmas_ln)
        peak = peak_of(amplitudes)
        f0, a0 = hertz[peak], amplitudes[peak]
        f0_share, scatter_limit = next(limits for highest, limits in _SCATTER_LIMITS.items() if f0 < highest)
        shifts = [abs(hertz[peak_of(curve)] / f0 - 1) for curve in (amplitudes * scatter, amplitudes / scatter)]

        def between(values: Floats, low: float, high: float) -> Floats:
            return values[(hertz >= low * f0) & (hertz <= high * f0)]

        return [
            _Criterion("reliability_1", "f0, in Hz", f0, ">", 10 / self.window_s),
            _Criterion("reliability_2", "the number of cycles at f0", self.window_s * self.n_windows * f0, ">", 200),
            _Criterion(
                "reliability_3",
                "the scatter around f0, as a factor",
                between(scatter, 0.5, 2).max(),
                "<",
                2 if f0 > 0.5 else 3,
            ),
            _Criterion(
                "clarity_1", "the lowest amplitude from f0/4 to f0", between(amplitudes, 0.25, 1).min(), "<", a0 / 2
            ),
            _Criterion(
                "clarity_2", "the lowest amplitude from f0 to 4 f0", between(amplitudes, 1, 4).min(), "<", a0 / 2
            ),
            _Criterion("clarity_3", "the amplitude at f0", a0, ">", 2),
            _Criterion("clarity_4", "the shift of the peak with the scatter, as a share", max(shifts), "<", 0.05),
            _Criterion("clarity_5", "the scatter of the windows' f0, in Hz", self.f0_std_hz, "<", f0_share * f0),
            _Criterion("clarity_6", "the scatter at f0, as a factor", scatter[peak], "<", scatter_limit),
        ]


def _why_unreliable(curve: Curve, criteria: list[_Criterion]) -> str | None:
    if np.isnan(curve.window_s):
        return "the length of its windows is unknown"
    if curve.frequencies_hz[0] > _LEAST_BAND_HZ[0] or curve.frequencies_hz[-1] < _LEAST_BAND_HZ[1]:
        return f"it does not cover {_LEAST_BAND_HZ[0]:g} to {_LEAST_BAND_HZ[1]:g} Hz"
    failed = [one for one in criteria if one.criterion.startswith("reliability") and not one.is_met]
    words = {">": "over", "<": "under"}
    return (
        "; ".join(
            f"{one.description} is {one.value:.3g}, and must be {words[one.must_be]} {one.bound:.3g}" for one in failed
        )
        or None
    )


def batch_of_curve(file: str, format: str, station_id: str, curve: Curve, doubts: list[str]) -> Batch:
    """A reliable curve claims its shape for the station, as a station table would. An unreliable one says why not."""
    if not station_id:
        raise InputFileError(f"{file} does not name its station. Give `station`, such as IT.MND.")
    in_band = (curve.frequencies_hz >= HV_BAND_HZ[0]) & (curve.frequencies_hz <= HV_BAND_HZ[1])
    if not (in_band.any() and np.isfinite(curve.ratios + curve.sigmas_ln).all() and (curve.ratios > 0).all()):
        raise InputFileError(
            f"{file} gives no usable H/V curve from {HV_BAND_HZ[0]:g} to {HV_BAND_HZ[1]:g} Hz. Check it."
        )
    network, station = split_station_id(station_id.upper()) if "." in station_id else (None, station_id.upper())
    criteria, peak = curve.criteria(), peak_of(curve.ratios)
    shape, reason = hv_shape(curve.frequencies_hz[in_band], curve.ratios[in_band]), _why_unreliable(curve, criteria)
    named = {"network": network, "station": station}
    claim = named | {"claim_id": 0, "priority": PRECEDENCE, "is_synthetic": network == SYNTHETIC_NETWORK}
    row = named | vars(curve) | {
        "f0_hz": curve.frequencies_hz[peak],
        "amplitude": curve.ratios[peak],
        "hv_shape": shape,
        "is_reliable": reason is None,
        "is_clear_peak": sum(one.is_met for one in criteria if one.criterion.startswith("clarity")) >= _LEAST_CLARITY_CRITERIA,
        "reason": reason,
    }  # fmt: skip
    del row["f0_std_hz"]
    if reason:
        doubts = [*doubts, f"the curve is not reliable, so it earns no points: {reason}"]
    else:
        claim |= {"hv_type": "HVNSR", "hv_shape": shape}
    return Batch(
        file=file,
        format=format,
        tables=[
            ("station_claims", pa.Table.from_pylist([claim])),
            ("noise_curves", pd.DataFrame([row])),
            ("sesame_criteria", pd.DataFrame(criteria).assign(is_met=[one.is_met for one in criteria])),
        ],
        rows_read=1,
        findings=findings_frame([Finding(None, "doubtful", doubt) for doubt in doubts]),
        is_synthetic=network == SYNTHETIC_NETWORK,
        notes=[
            f"The noise H/V of {station_id} is {_SHAPES[shape]}, and highest at {row['f0_hz']:.3g} Hz with {row['amplitude']:.3g}, "
            f"from {curve.n_windows} windows (see station_hv_peaks)."
        ],
    )
