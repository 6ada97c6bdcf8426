"""What the caller may ask of a calibration. Importing this loads no numerical library."""

import math
from dataclasses import dataclass

from trafficeq.base.errors import InputError

DEFAULT_PRIOR_WEIGHT = 1.0


@dataclass(frozen=True, kw_only=True)
class CalibrationOptions:
    hold_out: float | None = None  # None: a fifth, where there are enough counts
    prior_weight: float = DEFAULT_PRIOR_WEIGHT

    def __post_init__(self) -> None:
        if self.hold_out is not None and not 0 <= self.hold_out < 1:
            raise InputError(
                f"--hold-out is {self.hold_out:g}. Give a share from 0 to below 1, such as 0.2."
            )
        if not 0 < self.prior_weight < math.inf:
            raise InputError(
                f"--prior-weight is {self.prior_weight:g}. Give a number above 0, such as 0.001 to "
                "follow the counts closely, or 10 to keep nearer to the prior."
            )
