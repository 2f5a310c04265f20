"""The parameters of the screening, which every study of records has."""

from typing import Literal

from quakehouse.analytics.studies.parameters import Many, Parameters, option


class ScreeningParameters(Parameters):
    allow: Many[Literal["bad-quality", "unprocessed", "wrong-gain", "volcanic"]] = option(
        "Use records in spite of these doubts, which the view record_doubts lists.", default=()
    )
    exclude_late_triggers: bool = option("Leave out records that miss the start of the motion.", default=False)

    def excluded_doubts(self) -> set[str]:
        """The doubts for which a record is left out."""
        late = {"late-trigger"} if self.exclude_late_triggers else set()
        return {"bad-quality", "unprocessed", "wrong-gain", *late} - set(self.allow)
