"""No censoring."""

from __future__ import annotations

import math
from dataclasses import dataclass

from palt.censoring.stopping import StoppingRule


@dataclass(frozen=True, repr=False)
class Complete(StoppingRule):
    """Run until every unit has failed.

    Examples
    --------
    >>> Complete()
    Complete()
    """

    name = "complete"

    def quotas(self) -> tuple[float, ...]:
        return (math.inf,)
