"""Stress profiles as users give them, and the history of a test or of a use condition that follows them."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from palt.engine.histories.varying import Varying
from palt.engine.histories.varying_pieces import PieceTable
from palt.errors import InputError
from palt.labels import as_pandas
from palt.parameters import Array
from palt.stress.pieces import Pieces
from palt.stress.profiles import UNNAMED, Profile, is_table
from palt.stress.relation import Relation


def split_profiles(profiles: Any, argument: str = "profiles") -> Any:
    """One profile or table as it is; several as a dict by label, which in a list is the position."""
    if is_table(profiles := as_pandas(profiles)) and "profile" in profiles:
        table = pd.DataFrame(profiles)
        if table["profile"].isna().any():
            raise InputError(f"In {argument}, a row has no profile label; give one on every row.")
        rows = table.groupby("profile", sort=False, observed=True).indices
        columns = {name: table[name].to_numpy() for name in table.columns if name != "profile"}
        profiles = {
            label: {name: values[rows[label]] for name, values in columns.items()}
            for label in table["profile"].unique().tolist()
        }
    elif isinstance(profiles, list | tuple):
        profiles = dict(enumerate(profiles))
    elif is_table(profiles) or not isinstance(profiles, Mapping):
        return _Single(profiles)
    if not profiles:
        raise InputError(f"{argument} is empty; give at least one profile.")
    return {label.item() if isinstance(label, np.generic) else label: value for label, value in profiles.items()}


class _Single(dict[Any, Any]):
    """A profile that was given without a label."""

    def __init__(self, profile: Any) -> None:
        super().__init__(all=profile)


def read_profiles(profiles: Any, argument: str = "profiles") -> tuple[dict[Any, Profile], bool]:
    """Profiles by label, and whether they were given with labels."""
    given, found = split_profiles(profiles, argument), {}
    labelled = not isinstance(given, _Single)
    for label, value in given.items():
        try:
            found[label] = _profile(value)
        except InputError as error:
            raise InputError(f"In {argument}{f'[{label!r}]' if labelled else ''}: {error}") from None
    return found, labelled


def _profile(value: Any) -> Profile:
    if isinstance(value, Profile):
        return value
    if is_table(value) or hasattr(value, "columns"):
        return Profile.from_table(value)
    if isinstance(value, Real) or (isinstance(value, Mapping) and all(isinstance(v, Real) for v in value.values())):
        return Profile.steps(value)
    raise InputError(
        f"A {type(value).__name__} is not a profile; give a palt.Profile, a table with the columns start, end and "
        "the stresses, or a constant stress."
    )


def pieces_of(profile: Profile, names: Sequence[str], argument: str) -> Pieces:
    """A profile's pieces, with its stresses in the order of `names`. An unnamed stress stands for the only one."""
    pieces = profile._pieces()
    if len(names) == 1 and len(profile.names) == 1 and UNNAMED in (*names, *profile.names):
        return pieces
    if set(profile.names) != set(names):
        raise InputError(
            f"In {argument}, a profile has the stresses {list(profile.names)}, but the model has {list(names)}; "
            "give every profile levels for just those, by name."
        )
    order = [profile.names.index(name) for name in names]
    return Pieces(pieces.start, pieces.length, *(field[order] for field in pieces[2:]))


def course_of(profiles: Sequence[Profile], relation: Relation, argument: str) -> PieceTable:
    """The profiles' pieces, checked against `relation`."""
    if not relation.names:
        raise InputError(f"A LifeTest has one condition; leave {argument} out.")
    pieces = [pieces_of(profile, relation.names, argument) for profile in profiles]
    return PieceTable(pieces, np.array([profile.period or 0.0 for profile in profiles]), relation, argument)


def use_profile(use: Any) -> tuple[Profile | None, Any]:
    """A use condition as a profile and a constant condition, one of which is None."""
    if _is_steps(use):
        use = Profile.from_table(use)
    return (use, None) if isinstance(use, Profile) else (None, use)


def profile_conditions(
    stress: Any, relation: Relation, argument: str = "stress"
) -> tuple[Varying, dict[str, Array]] | None:
    """The history and labels of the profiles that a user asks about; None if `stress` holds none."""
    members = stress.values() if isinstance(stress, Mapping) else stress if isinstance(stress, list | tuple) else ()
    if not any(isinstance(value, Profile) or _is_steps(value, relation.names) for value in (stress, *members)):
        return None
    profiles, labelled = read_profiles(stress, argument)
    course = course_of(list(profiles.values()), relation, argument)
    history = Varying(course, course.terms(course.high[:, :1]))
    if labelled:
        return history, {"profile": np.fromiter(profiles, dtype=object)}
    return history, {}


def _is_steps(value: Any, names: Sequence[str] = ()) -> bool:
    """Whether `value` is a table of steps. One with a column ``time`` may be data, whose rows are conditions."""
    return is_table(value) and "time" not in as_pandas(value) and not {"start", "end"} & set(names)
