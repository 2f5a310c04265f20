"""Reads a record's stored samples, for analyses and for exports."""

from dataclasses import dataclass
from fractions import Fraction

import numpy as np

from quakehouse.schema.database.tables import Connection
from quakehouse.schema.units import Floats


@dataclass(frozen=True)
class Accelerogram:
    """A record's components in g, aligned in time and padded with zeros to one length."""

    step_s: float
    components: dict[str, Floats]

    @property
    def horizontals(self) -> Floats | None:
        has_both = {"h1", "h2"} <= self.components.keys()
        return np.stack([self.components["h1"], self.components["h2"]]) if has_both else None


def read_accelerogram(con: Connection, record_id: str) -> Accelerogram | None:
    rows = con.execute(
        """select component, time_step_s, samples_g, coalesce(epoch(start_time - min(start_time) over ()), 0) as delay_s
           from store.current_waveforms where record_id = ?
           qualify time_step_s = arg_max(time_step_s, claim_id) over () order by component""",
        [record_id],
    ).fetchnumpy()
    if not len(rows["component"]):
        return None
    step_s = float(rows["time_step_s"][0])
    lengths = np.array([len(samples) for samples in rows["samples_g"]])
    starts = np.round(np.asarray(rows["delay_s"]) / step_s).astype(int)
    if starts.max() >= lengths.min():  # clocks that disagree by more than the record are not to be trusted
        starts[:] = 0
    end = (starts + lengths).max()
    return Accelerogram(
        step_s,
        {
            str(name): np.pad(np.asarray(samples, dtype=float), (start, end - start - len(samples)))
            for name, samples, start in zip(rows["component"], rows["samples_g"], starts, strict=True)
        },
    )


def resampled(samples: Floats, step_s: float, new_step_s: float) -> Floats:
    """Band-limited resampling along the last axis."""
    from scipy.signal import resample_poly

    ratio = Fraction(step_s / new_step_s).limit_denominator(1000)
    return samples if ratio == 1 else resample_poly(samples, ratio.numerator, ratio.denominator, axis=-1)
