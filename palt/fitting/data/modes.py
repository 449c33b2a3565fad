"""The failure modes in a data set, and the labels that stand for one of several."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from palt import checks
from palt.distributions.competing import Competing
from palt.errors import InputError, abridged, unknown_name, warn
from palt.labels import mode_name
from palt.parameters import Array

Masks = dict[str, tuple[str, ...]]


def labels_in(mode: Array | None) -> list[str] | None:
    """The distinct labels of the failures; None without modes."""
    return None if mode is None else [label for label in np.unique(mode).tolist() if label]


def spelt_in(label: str) -> set[str]:
    """The names in a label such as ``turn+phase``."""
    return {word.strip() for word in re.split(r"[+&/,;|]", label)} - {label}


def read_modes(mode: Array | None, masked: Any, distribution: Any) -> tuple[list[str] | None, Masks]:
    """The modes, and what each masked label may stand for.

    A mode is known if it occurs alone, has its own family in `distribution`, or is spelt out in a label such as
    ``turn+phase``. That catches a slip in `masked`, which would otherwise add a mode.
    """
    if (labels := labels_in(mode)) is None:
        if masked is not None:
            raise InputError("masked is about failure modes, but there are none; give each failure's in mode=.")
        return None, {}
    if not isinstance(masked, Mapping | None):
        raise InputError(f"masked is {masked!r}; give a mapping, as in {{'unknown': ['seal', 'solder']}}.")
    masks = {mode_name(key): tuple(map(mode_name, checks.listed(own))) for key, own in (masked or {}).items()}
    families = distribution.families if isinstance(distribution, Competing) else distribution
    named = list(map(mode_name, families)) if isinstance(families, Mapping) else []
    _warn_of_spellings(labels)
    alone = [label for label in labels if label not in masks]
    for label, members in masks.items():
        for member in members or [""]:
            if member in masks or member not in {*alone, *named, *spelt_in(label)}:
                raise InputError(
                    f"{unknown_name(f'mode for {label!r} in masked:', member, alone)} If it is a mode that never "
                    "occurs alone, give every mode its family in distribution."
                )
    candidates = {member for members in masks.values() for member in members}
    found, unlisted = sorted({*alone, *candidates}), [label for label in alone if label not in {*candidates, *named}]
    if unlisted and (unused := [label for label in masks if label not in labels]):
        warn(
            f"No failure has the label {unused[0]!r} that is in masked, and {abridged(list(map(repr, unlisted)))} will "
            "be fitted as a mode of its own. If that is the label meant, spell it as in the data."
        )
    if not found and not named:
        raise InputError("No unit failed, so there are no failure modes; leave mode out.")
    for name in (name for name in named if name not in found and not isinstance(distribution, Competing)):
        raise unknown_name("mode in distribution:", name, found)
    return list(dict.fromkeys([*named, *found])), masks


def _warn_of_spellings(labels: list[str]) -> None:
    first: dict[str, str] = {}
    for label in labels:
        plain = " ".join(re.findall(r"[^\W_]+|[+-]", unicodedata.normalize("NFKC", label).casefold()))
        if first.setdefault(plain, label) != label:
            warn(f"The modes {first[plain]!r} and {label!r} were fitted as two. If they are one, spell them alike.")


def allowed_modes(mode: Array, modes: Sequence[str], masks: Masks) -> Array:
    """(1, C, N): the modes from which each row's failures may have come."""
    labels, place = np.unique(mode, return_inverse=True)
    members = [masks.get(label, (label,)) if label else modes for label in labels.tolist()]
    return np.array([[name in own for own in members] for name in modes])[None, :, place]
