"""Units of measurement, in cells such as ``8,064 h`` and in headers such as ``Time (h)``."""

from __future__ import annotations

import re
import unicodedata
from collections import Counter
from collections.abc import Sequence
from typing import Any, NamedTuple

from palt.files.text import folded, plain
from palt.stress.arrhenius import TO_KELVIN
from palt.time_units import SECONDS as SECONDS

_TIME_SPELLINGS = {
    "milliseconds": "ms msec millisecond",
    "seconds": "s sec secs second sek sekunden secondes segundos secondi сек 秒 초",
    "minutes": "min mins minute minuten minutos minuti мин 分 分钟 분",
    "hours": "h hr hrs hour std stunde stunden heure heures hora horas ore uur uren timmar timer godz godziny hod "
    "ч час часы часов 小时 小時 시간",
    "days": "d day tag tage tagen jour jours día días dias giorni dagen dagar dni дн дни дней 天 日",
    "weeks": "wk wks week woche wochen semaine semaines semanas settimane weken 周 週",
    "months": "mo month monat monate mois meses mesi maanden",
    "years": "y yr yrs year jahr jahre ans années años anos anni jaar",
    "cycles": "cyc cycle zyklen ciclos cicli cykle циклы циклов サイクル",
    "km": "kilometres kilometers",
    "miles": "mi mile",
}
_TIME_UNITS = {word: unit for unit, words in _TIME_SPELLINGS.items() for word in (unit, *words.split())}
_TEMPERATURE = re.compile(r"(?:°|o|deg\.?|degrees?|grad)?(c|k|f|с)|(c)elsius|(k)elvin|(f)ahrenheit")
_OTHER_UNIT = re.compile(r"[(\[].*[)\]]|-*|[km]?v|%(rh)?|pcs")

_NUMBER = r"[.,]?\d(?:[\d.,'’ ]*\d)?(?:[eE][+-]?\d+)?"
_AMOUNT = re.compile(rf"([<>≤≥]?)=? ?([+\-−–]?{_NUMBER}) ?(\+?) ?([^\d+]*?) ?(\+?)")
_LABELLED = re.compile(rf"(\D*?)((?:(?<!\w)[-−])?{_NUMBER})[ _]?((?:[°º%] ?|deg )?[^\W\d_]*)(\D*)")
_BRACKETED = re.compile(r"[(\[]([^()\[\]]*)[)\]]")
_LONGEST = 80  # characters; a longer cell is prose
_LOOKALIKES = str.maketrans("＋＞＜º˚", "+><°°")


class Amount(NamedTuple):
    """A number as it was written, its unit or "", and its `mark`: ">" for beyond, "<" for before, or ""."""

    number: str
    unit: str
    mark: str


def amount(cell: Any) -> Amount | None:
    """The parts of a cell such as ``125 °C``, ``1000+`` or ``>1000 h``."""
    if not isinstance(cell, str) or len(cell) > _LONGEST:
        return None
    if not (found := _AMOUNT.fullmatch(plain(cell).translate(_LOOKALIKES))):
        return None
    sign, number, plus, unit, last_plus = found.groups()
    if not all(c.isalpha() or c in "°℃℉%/. " for c in unit) or unit[:1] in (".", "/"):
        return None
    return Amount(number, unit, "<" if sign in ("<", "≤") else ">" if sign or plus or last_plus else "")


def time_unit(text: str) -> str | None:
    """The English plural of a unit in which lives are measured."""
    return None if text == "S" else _TIME_UNITS.get(folded(text).rstrip("."))  # S marks a suspension


def temperature_unit(text: str) -> str | None:
    """C, K or F."""
    found = _TEMPERATURE.fullmatch(folded(text.translate(_LOOKALIKES)))
    return found and found[found.lastindex or 0].replace("с", "c").upper()  # the first is Cyrillic


def convert_temperature(value: Any, unit: str, target: str) -> Any:
    """A temperature on another scale."""
    (shift, factor), (target_shift, target_factor) = TO_KELVIN[unit], TO_KELVIN[target]
    return value if unit == target else ((value + shift) * factor / target_factor - target_shift).round(9)


def is_unit(cell: Any) -> bool:
    """Whether a cell could stand in a row of units under a header."""
    return bool(time_unit(str(cell)) or temperature_unit(str(cell)) or _OTHER_UNIT.fullmatch(folded(str(cell))))


def time_unit_in(heading: str) -> str | None:
    """The unit of time that a header states: in brackets, or else as one of its words."""
    heading = unicodedata.normalize("NFKC", heading)
    bracketed = [time_unit(text) for text in _BRACKETED.findall(heading)]
    words = [word for word in re.findall(r"[^\W\d_]+", heading) if word.lower() not in ("second", "tag")]
    # Elsewhere in a name, a short word is seldom a unit: "Min life", "D value".
    spelt = [time_unit(w) for w in words if len(w) > 3 or w.lower() in ("hrs", "hr")]
    last = [time_unit(w) for w in words[-1:] if not (len(w) == 1 and w.isupper())]
    found = set(filter(None, bracketed)) or set(filter(None, spelt + last))
    return found.pop() if len(found) == 1 else None


def temperature_unit_in(heading: str) -> str | None:
    """The scale of temperature with which a header ends."""
    words = re.findall(r"°? ?[^\W\d_]+", unicodedata.normalize("NFKC", heading.translate(_LOOKALIKES)))
    return temperature_unit(words[-1]) if len(words) > 1 else None


def series(headings: Sequence[Any]) -> dict[int, Amount]:
    """The headers that differ only in a number and its unit, such as ``Fails 168 h`` and ``Fails 500 h``, by place."""
    texts = (plain(f"{cell:.15g}" if isinstance(cell, float) else str(cell)) for cell in headings)
    matches = (_LABELLED.fullmatch(unicodedata.normalize("NFKC", text)[:_LONGEST]) for text in texts)
    parts = {place: found for place, found in enumerate(matches) if found}
    frames = {place: (folded(found[1]), _BRACKETED.sub("", folded(found[4]))) for place, found in parts.items()}
    usual = [frame for frame, _ in Counter(frames.values()).most_common(1)]
    return {place: Amount(found[2], found[3], "") for place, found in parts.items() if frames[place] in usual}
