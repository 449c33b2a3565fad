"""Stress as a function of time: steps, ramps, cycles and logs."""

from __future__ import annotations

import inspect
from collections.abc import Mapping
from typing import Any, TypeAlias

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from palt import checks
from palt.errors import InputError
from palt.labels import as_column, as_pandas, check_aligned
from palt.parameters import Array
from palt.stress.pieces import Pieces, within_cycle

Level: TypeAlias = float | Mapping[str, float]
Levels: TypeAlias = ArrayLike | Mapping[str, ArrayLike] | pd.DataFrame

UNNAMED = "stress"
_MOST_CORNERS = 20_000


class Profile:
    """The stress that a unit meets, from time 0 on. It cannot be changed.

    The constructor takes a log of readings. `steps`, `ramp`, `cycle` and `from_table` make the other kinds.

    Parameters
    ----------
    times
        The times of the readings, from 0.
    levels
        The stress at each time, or a mapping from each stress's name to its values.
    between
        ``"step"``: a reading holds until the next. ``"linear"``: the stress moves in a straight line, and a time
        given twice is a jump.
    period
        The profile starts again after this long. By default the last level holds for ever.
    endless
        Whether the last ramp goes on for ever.

    Examples
    --------
    >>> import palt
    >>> oven = palt.Profile([0, 2, 10, 12], [25, 125, 125, 25], between="linear", period=24)
    >>> oven.at([1, 5, 20, 25])
    array([ 75., 125.,  25.,  75.])
    """

    between: str
    period: float | None
    endless: bool
    names: tuple[str, ...]
    _times: Array
    _levels: Array

    def __init__(
        self,
        times: ArrayLike,
        levels: Levels,
        *,
        between: str = "step",
        period: float | None = None,
        endless: bool = False,
    ) -> None:
        between = checks.choice("between", between, ("step", "linear"))
        clock, named = _column("times", times), _by_name(levels)
        check_aligned({"times": times, **named})
        columns = [_column("levels" if name == UNNAMED else f"levels[{name!r}]", v) for name, v in named.items()]
        if any(len(column) != len(clock) for column in columns):
            raise InputError(f"The profile has {len(clock)} time(s); give every stress one level for each.")
        if clock[0] != 0:
            raise InputError(
                f"The profile starts at {clock[0]:g}, so the stress before that is unknown; count its times from the "
                "start of the test, and give the stress at time 0."
            )
        gaps = np.diff(clock)
        if (wrong := gaps <= 0 if between == "step" else gaps < 0).any():
            at = int(np.argmax(wrong))
            raise InputError(f"In the profile, time {clock[at + 1]:g} follows {clock[at]:g}; give increasing times.")
        if period is not None:
            period = checks.positive("period", period)
            if period < clock[-1]:
                raise InputError(f"period is {period:g}, but the profile runs to {clock[-1]:g}; give a whole cycle.")
        if endless not in (True, False):
            raise InputError(f"endless is {endless!r}; give True or False.")
        if endless and (between == "step" or period is not None or not len(gaps) or not gaps[-1]):
            raise InputError("endless continues a last ramp; give between='linear', two last times, and no period.")
        vars(self).update(
            _times=clock,
            _levels=np.array(columns),
            names=tuple(named),
            between=between,
            period=period,
            endless=bool(endless),
        )

    @classmethod
    def steps(cls, levels: Levels, tau: ArrayLike = ()) -> Profile:
        """Steps of stress, up or down. A step is ``(start, end]``, and the last holds for ever.

        Parameters
        ----------
        levels
            The stress in each of k steps, or a mapping from each stress's name to its k values.
        tau
            The k - 1 change times, counted from the start of the test.

        Returns
        -------
        Profile
            With a reading at 0 and at each change.

        Examples
        --------
        >>> Profile.steps([2, 4, 3], [250, 350]).at([250, 251, 900])
        array([2., 4., 3.])
        """
        times, named = (0.0, *checks.rising_times("tau", tau)), _by_name(levels)
        for name, values in named.items():
            if (count := len(_column(f"levels[{name!r}]", values))) != len(times):
                raise InputError(f"tau has {len(times) - 1} value(s) for {count} levels; give one for each change.")
        return cls(times, named)

    @classmethod
    def ramp(cls, rate: Level, start: Level = 0.0, limit: Level | None = None) -> Profile:
        """A stress that moves in a straight line.

        For several stresses, give mappings by name; a stress that is named in `start` alone is constant.

        Parameters
        ----------
        rate
            The change per unit of time, up or down.
        start
            The stress at time 0.
        limit
            The level at which it stops and holds. By default it goes on for ever.

        Returns
        -------
        Profile
            Linear between its corners.

        Examples
        --------
        >>> Profile.ramp(0.5, start=20, limit=120).at([100, 1000])
        array([ 70., 120.])
        """
        mappings = [_by_name(value) for value in (rate, start, limit) if _is_named(value)]
        names = list(dict.fromkeys(name for mapping in mappings for name in mapping)) or [UNNAMED]

        def each(argument: str, value: Any, default: float) -> Array:
            if len(names) > 1 and not _is_named(value) and value is not None and not np.array_equal(value, default):
                raise InputError(f"{argument} is {value!r}; with several stresses, give a mapping by name.")
            given = _by_name(value) if _is_named(value) else dict.fromkeys(names, value)
            return np.array([default if given.get(n) is None else checks.number(argument, given[n]) for n in names])

        slope, first, last = each("rate", rate, 0.0), each("start", start, 0.0), each("limit", limit, np.nan)
        with np.errstate(all="ignore"):
            arrives = np.where(np.isnan(last), np.inf, (last - first) / slope)
        if not ((arrives > 0) & (np.isnan(last) | (slope != 0))).all():
            raise InputError(f"A ramp from {start!r} at the rate {rate!r} never reaches {limit!r}; check their signs.")
        times = np.unique(np.append(0.0, arrives[arrives < np.inf]))
        if endless := bool(slope[arrives == np.inf].any()):
            # The slope is read back from the last two points, so they must differ by more than rounding.
            times = np.append(times, times[-1] + max(1.0, times[-1], *np.abs(first[slope != 0] / slope[slope != 0])))
        levels = np.where(times[:, None] >= arrives, last, first + slope * times[:, None])
        return cls(times, dict(zip(names, levels.T, strict=True)), between="linear", endless=endless)

    @classmethod
    def cycle(cls, levels: Levels, durations: ArrayLike) -> Profile:
        """Steps of stress, over and over.

        Parameters
        ----------
        levels
            The stress in each step of one cycle, or a mapping of them by name.
        durations
            How long each step lasts.

        Returns
        -------
        Profile
            With the sum of `durations` as its period.

        Examples
        --------
        >>> Profile.cycle([85, 25], [8, 16]).at([4, 12, 28])
        array([85., 25., 85.])
        """
        lengths = _column("durations", durations)
        check_aligned({"durations": durations, **_by_name(levels)})
        if (lengths <= 0).any():
            raise InputError(f"A duration is {lengths.min():g}; give each level a duration above 0.")
        ends = np.cumsum(lengths)
        return cls(np.append(0.0, ends[:-1]), levels, period=float(ends[-1]))

    @classmethod
    def from_table(
        cls, table: pd.DataFrame | Mapping[str, ArrayLike], *, between: str = "step", period: float | None = None
    ) -> Profile:
        """A profile from a table of steps or of readings.

        Parameters
        ----------
        table
            Steps, with columns ``start`` and ``end``, or readings, with a column ``time``. Every other column, but for
            one called ``profile``, is a stress.
        between
            For readings, ``"step"`` or ``"linear"``, as in `Profile`.
        period
            The profile starts again after this long. By default the last level holds for ever.

        Returns
        -------
        Profile
            With its stresses named after the columns.

        Examples
        --------
        >>> Profile.from_table({"start": [0, 10], "end": [10, 30], "volts": [5, 8]}).at(12)
        {'volts': array(8.)}
        """
        if not is_table(table := as_pandas(table)):
            raise InputError("A profile's table needs the columns start and end, or time, and a column per stress.")
        check_aligned(columns := dict(table.items()))
        if len(set(columns.pop("profile", ()))) > 1:
            raise InputError("The table holds several profiles; pass it whole as profiles=, or select one.")
        if "start" not in columns or "end" not in columns:
            return cls(columns.pop("time"), columns, between=between, period=period)
        checks.choice("between for a table of steps:", between, ("step",))
        start = _column("start", columns.pop("start"))
        end = _column("end", columns.pop("end"), open_ended=True)
        if len(start) != len(end):
            raise InputError("start and end differ in length; give one of each for every step.")
        order = np.argsort(start, kind="stable")
        start, end = start[order], end[order]
        if (wrong := ~np.isclose(end[:-1], start[1:], rtol=1e-9, atol=0)).any():
            at = int(np.argmax(wrong))
            raise InputError(
                f"A step ends at {end[at]:g} and the next starts at {start[at + 1]:g}; "
                "give steps with no gap or overlap."
            )
        if end[-1] <= start[-1]:
            raise InputError(f"The last step runs from {start[-1]:g} to {end[-1]:g}; give an end after its start.")
        if period is not None and not np.isclose(checks.positive("period", period), end[-1], rtol=1e-9, atol=0):
            raise InputError(f"period is {period:g}, but the steps end at {end[-1]:g}; give one whole cycle.")
        levels = {name: _column(f"stress {name!r}", values) for name, values in columns.items()}
        if any(len(values) != len(start) for values in levels.values()):
            raise InputError(f"The table has {len(start)} step(s); give every stress one level for each.")
        return cls(start, {name: values[order] for name, values in levels.items()}, period=period)

    @classmethod
    def from_settings(cls, settings: Mapping[str, Any]) -> Profile:
        """A profile from plain values, as a plan file holds them.

        Parameters
        ----------
        settings
            The keywords of the constructor, `ramp`, `cycle` or `steps`.

        Returns
        -------
        Profile
            Made by the one that takes those keywords.
        """
        makers: dict[str, Any] = {"times": cls, "rate": cls.ramp, "durations": cls.cycle, "levels": cls.steps}
        make = next((makers[key] for key in makers if key in settings), cls)
        try:
            inspect.signature(make).bind(**settings)
        except TypeError:
            raise InputError(
                f"A profile has the keys {list(settings)}; give times and levels (and any of between, period and "
                "endless), levels and tau, levels and durations, or rate (and any of start and limit)."
            ) from None
        return make(**settings)

    @property
    def times(self) -> tuple[float, ...]:
        """The times of the readings."""
        return tuple(self._times.tolist())

    @property
    def levels(self) -> Any:
        """The stress at `times`: a tuple, or a mapping of tuples by name."""
        return self._named([tuple(row) for row in self._levels.tolist()])

    def settings(self) -> dict[str, Any]:
        """The profile as plain values.

        Returns
        -------
        dict
            ``Profile(**settings)`` makes this profile again.
        """
        options = {"between": self.between != "step" and self.between, "period": self.period, "endless": self.endless}
        given = {name: value for name, value in options.items() if value}
        return {"times": self._times.tolist(), "levels": self._named(self._levels.tolist()), **given}

    def at(self, time: ArrayLike) -> Any:
        """The stress at some times. At a jump it is the earlier level.

        Parameters
        ----------
        time
            One time or several, 0 or more.

        Returns
        -------
        ndarray or dict
            In the shape of `time`; a mapping of such arrays if the stresses have names.
        """
        checks.not_too_many("time", time)
        moments = _column("time", np.ravel(time))
        if (moments < 0).any():
            raise InputError(f"time is {moments.min():g}; give times of 0 or more.")
        pieces = self._pieces()
        _, phase, sought = within_cycle(moments, np.array(self.period or 0.0))
        piece = np.maximum(np.searchsorted(pieces.start, sought) - 1, 0)
        values = pieces.first[:, piece] + pieces.slope[:, piece] * (phase - pieces.start[piece])
        return self._named([row.reshape(np.shape(time)) for row in values])

    def outline(self, until: float) -> tuple[Array, dict[str, Array]]:
        """The corners of the profile's graph, for drawing.

        Parameters
        ----------
        until
            The last time. Cycles are repeated for 20,000 corners at most.

        Returns
        -------
        tuple
            The corners' times, and a mapping from each stress's name to its levels there.
        """
        until, pieces = checks.positive("until", until), self._pieces()
        most = max(1, _MOST_CORNERS // (2 * len(pieces.start)))
        shifts = np.arange(min(np.ceil(until / self.period), most)) * self.period if self.period else np.zeros(1)
        start, piece = (shifts[:, None] + pieces.start).ravel(), np.tile(np.arange(len(pieces.start)), len(shifts))
        start, piece = start[start < until], piece[start < until]
        length, first = np.minimum(pieces.length[piece], until - start), pieces.first[:, piece]
        values = np.stack((first, first + pieces.slope[:, piece] * length), axis=2).reshape(len(first), -1)
        return np.stack((start, start + length), axis=1).ravel(), dict(zip(self.names, values, strict=True))

    def _pieces(self) -> Pieces:
        start, first = self._times, self._levels
        length = np.diff(start, append=self.period or np.inf)
        last = first if self.between == "step" else np.concatenate((first[:, 1:], first[:, -1:]), axis=1)
        kept = length > 0
        kept[-1] &= not self.endless
        start, first, last = start[kept], first[:, kept], last[:, kept]
        slope = (last - first) / length[kept]
        level = ~slope.any(axis=0)
        kept = np.append(True, ~(level[1:] & level[:-1] & (first[:, 1:] == first[:, :-1]).all(axis=0)))
        length = np.diff(start[kept], append=self.period or np.inf)
        return Pieces(start[kept], length, first[:, kept], last[:, kept], slope[:, kept])

    def _named(self, rows: list[Any]) -> Any:
        return rows[0] if self.names == (UNNAMED,) else dict(zip(self.names, rows, strict=True))

    def _key(self) -> tuple[Any, ...]:
        return (self.names, self.between, self.period, self.endless, self._times.tobytes(), self._levels.tobytes())

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Profile) and other._key() == self._key()

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self).from_settings, (self.settings(),)

    def __hash__(self) -> int:
        return hash(self._key())

    def __setattr__(self, name: str, value: Any) -> None:
        raise AttributeError("A profile cannot be changed; make another.")

    def __delattr__(self, name: str) -> None:
        self.__setattr__(name, None)

    def __repr__(self) -> str:
        def brief(values: Array) -> str:
            shown = [f"{value:.10g}" for value in (values if len(values) <= 8 else values[[0, 1, 2, -1]])]
            return f"[{', '.join(shown if len(values) <= 8 else [*shown[:3], '...', shown[3]])}]"

        levels = self._named([brief(row) for row in self._levels])
        if isinstance(levels, dict):
            levels = "{" + ", ".join(f"{name!r}: {text}" for name, text in levels.items()) + "}"
        options = "".join(f", {name}={value!r}" for name, value in list(self.settings().items())[2:])
        return f"Profile({brief(self._times)}, {levels}{options})"


def is_table(value: Any) -> bool:
    """Whether `value` is a DataFrame, or a mapping of columns, that describes stress over time."""
    if not _is_named(value := as_pandas(value)):
        return False
    return any(all(n in value and checks.is_sequence(value[n]) for n in ns) for ns in (("start", "end"), ("time",)))


def _is_named(value: Any) -> bool:
    return isinstance(value, Mapping) or hasattr(value, "columns")


def _by_name(levels: Any) -> dict[str, Any]:
    if not _is_named(levels):
        return {UNNAMED: levels}
    pairs = [(str(name), values) for name, values in as_pandas(levels).items()]
    if not pairs or len(dict(pairs)) < len(pairs):
        raise InputError(f"The profile's stresses are {[name for name, _ in pairs]}; give one or more, each once.")
    return dict(pairs)


def _column(argument: str, values: Any, *, open_ended: bool = False) -> Array:
    """Finite numbers, as a new array. With `open_ended`, a missing or infinite one is infinity."""
    checks.not_too_many(argument, values)
    checks.no_clock_type(argument, values := as_column(values))
    items = np.array(values if hasattr(values, "dtype") or not checks.is_sequence(values) else list(values), object)
    items = np.atleast_1d(items)
    if open_ended:
        missing = np.array([str(item) in ("inf", "nan", "None", "<NA>") for item in items], dtype=bool)
        return np.where(missing, np.inf, _column(argument, np.where(missing, 0.0, items)))
    if not len(items):
        raise InputError(f"{argument} is empty; give at least one value.")
    if set(map(type, items)) <= {float, int} and np.isfinite(column := items.astype(float)).all():
        return column + 0.0  # -0.0 must equal 0.0 byte for byte
    return np.array(checks.numbers(argument, items)) + 0.0
