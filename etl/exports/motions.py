"""One scaled motion as files for analysis programs: plain text with a sample a line, and PEER's AT2. Both are in g."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from quakehouse.schema.units import Floats

_AT2_SAMPLES_PER_LINE = 5


def _one_line(text: str) -> str:
    return " ".join(text.split())


@dataclass(frozen=True, kw_only=True)
class MotionWriter:
    folder: Path
    is_synthetic: bool

    def _at2_lines(self, samples_g: Floats, step_s: float, scaling: str, subject: str) -> list[str]:
        title = f"QUAKEHOUSE EXPORT, {scaling}"
        lines = [
            f"SYNTHETIC {title}" if self.is_synthetic else title,
            _one_line(subject),
            "ACCELERATION TIME SERIES IN UNITS OF G",
            f"NPTS= {len(samples_g)}, DT= {step_s:.6f} SEC",
        ]
        for start in range(0, len(samples_g), _AT2_SAMPLES_PER_LINE):
            lines.append("".join(f"{sample:15.7E}" for sample in samples_g[start : start + _AT2_SAMPLES_PER_LINE]))
        return lines

    def write(self, stem: str, samples_g: Floats, step_s: float, *, scaling: str, subject: str) -> dict[str, object]:
        """Write both files, and return their columns of the manifest.

        `scaling` goes into the first line of the AT2 header, and `subject` into the second.
        """
        text_file, at2_file = f"{stem}.txt", f"{stem}.AT2"
        np.savetxt(self.folder / text_file, samples_g, fmt="%.7e")
        lines = self._at2_lines(samples_g, step_s, scaling, subject)
        (self.folder / at2_file).write_text("\n".join(lines) + "\n", encoding="ascii", errors="replace")
        return {
            "is_scale_applied": True,
            "time_step_s": step_s,
            "n_samples": len(samples_g),
            "units": "g",
            "text_file": text_file,
            "at2_file": at2_file,
        }
