"""Lives, names and times as engineers write them: the same in plans, priors, plots and reports."""

from __future__ import annotations

import re
from typing import Any


def glossed(name: str, *remarks: str | None) -> str:
    """A name with whichever of the `remarks` there are, in brackets."""
    return f"{name} ({', '.join(filter(None, remarks))})" if any(remarks) else name


def with_unit(number: str, time_unit: str | None) -> str:
    """A length of time."""
    return f"{number} {time_unit}" if time_unit else number


def moment(number: str, time_unit: str | None) -> str:
    """A time, after a word such as "by"."""
    return f"{number} {time_unit}" if time_unit else f"time {number}"


def b_life(p: float) -> str:
    """The engineer's name for the time by which the share `p` has failed."""
    return f"B{100 * p:.10g}"


def life_share(name: Any) -> float | None:
    """The share failed at a life such as ``B10``; None for any other name."""
    life = re.fullmatch(r"[Bb](\d+\.?\d*)", str(name))
    return None if life is None else float(f"{float(life[1]) / 100:.15g}")
