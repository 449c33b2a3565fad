"""A workbook's sheet as rows of cells: .xlsx through openpyxl, and .xls and .ods through calamine."""

from __future__ import annotations

import io
import itertools
import re
import zipfile
from collections.abc import Iterable, Iterator
from typing import Any
from xml.etree import ElementTree

from palt.errors import InputError, unknown_name
from palt.files.tables import limits
from palt.files.tables.headers import Row, Wanted, has_amount, width
from palt.files.text import folded
from palt.muting import ignoring

_ZIP, _XLS = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
SIGNATURES = (_ZIP, _XLS)
_TABLE = "{urn:oasis:names:tc:opendocument:xmlns:table:1.0}"
_VALUE_TYPE = "{urn:oasis:names:tc:opendocument:xmlns:office:1.0}value-type"

Rows = dict[int, list[Any]]
Merge = tuple[tuple[int, int], tuple[int, int]]
"""The first and the last (row, column) of merged cells, from 0."""


def workbook_rows(content: bytes, source: str, wanted: Wanted, sheet: Any) -> tuple[str, list[Row]]:
    """The sheet's title, and its rows that are not empty. A cell that is merged downwards stands in each row."""
    try:
        with ignoring(Warning):  # openpyxl remarks on styles and extensions, which hold no data
            read = _xls if content.startswith(_XLS) else _ods if _is_ods(content, source) else _xlsx
            title, rows, merges = read(content, source, wanted, sheet)
    except (InputError, KeyboardInterrupt):
        raise
    except BaseException as error:  # each reader fails in its own way, and calamine's panic is no Exception
        raise InputError(
            f"{source} is damaged, has a password, or is not a workbook ({error}); save it again as .xlsx or CSV."
        ) from None
    rows = {n: cells for n in sorted(rows) if width(cells := ["" if cell is None else cell for cell in rows[n]])}
    limits.check_cells(sum(last - first for (first, _), (last, _) in merges), source)
    for (first, column), (last, _) in merges:
        for cell in rows.get(first + 1, [])[column : column + 1]:
            for cells in filter(None, map(rows.get, range(first + 2, last + 2))):
                _put(cells, column, cell)
    return title, list(rows.items())


def sheet_titles(content: bytes, source: str) -> list[str]:
    """The titles of a workbook's sheets. A file that is none has none, and `workbook_rows` says why."""
    try:
        if content.startswith(_ZIP) and _is_ods(content, source):
            list(_ods_cells(content, source))  # refuses one that is too large to unfold
        return list(_calamine(content).sheet_names) if content.startswith(SIGNATURES) else []
    except KeyboardInterrupt:
        raise
    except BaseException:
        return []


def _put(cells: list[Any], column: int, cell: Any) -> None:
    cells += [""] * (column + 1 - len(cells))
    cells[column] = cell


def _is_ods(content: bytes, source: str) -> bool:
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        if sum(member.file_size for member in archive.infolist()) > limits.MOST_UNPACKED:
            raise InputError(f"{source} unpacks to over {limits.MOST_UNPACKED // 10**6} MB; save the one sheet as CSV.")
        return "content.xml" in archive.namelist()


def _choose(sheets: dict[str, tuple[bool, Iterable[Row]]], source: str, wanted: Wanted, sheet: Any) -> str:
    """The title of the sheet to read. `sheets` says whether each is visible, and gives its rows."""
    titles = list(sheets)
    if sheet is not None:
        named = [title for title in titles if title == sheet] or [t for t in titles if folded(t) == folded(str(sheet))]
        if named:
            return named[0]
        if str(sheet).isdecimal() and 1 <= int(sheet) <= len(titles):
            return titles[int(sheet) - 1]
        raise unknown_name(f"sheet in {source}:", sheet, titles)
    merits = {}
    for title, (is_visible, rows) in sheets.items():
        head = [[c for c in cells if c not in (None, "")] for _, cells in itertools.islice(rows, limits.HEAD)]
        merits[title] = (max(map(wanted.found_in, head), default=-1), any(map(has_amount, head)), is_visible)
    best = [title for title in titles if merits[title] == max(merits.values())]
    if len(best) > 1 and merits[best[0]][1]:
        raise InputError(f"{source} has data on several sheets: {', '.join(map(repr, best))}; choose one with sheet=.")
    return best[0]


def _xlsx(content: bytes, source: str, wanted: Wanted, sheet: Any) -> tuple[str, Rows, list[Merge]]:
    import openpyxl

    has_formulas = has_merges = awaits_calculation = False
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        for name in archive.namelist():
            if "worksheets/" in name:
                xml = archive.read(name)
                limits.check_cells(sum(xml.count(tag) for tag in (b"<c ", b"<c>", b"<c/", b":c ")), source)
                has_formulas |= bool(re.search(rb"<(\w+:)?f[ >]", xml))
                has_merges |= b"mergeCell " in xml
            elif name.endswith("workbook.xml"):
                awaits_calculation = b'fullCalcOnLoad="1"' in archive.read(name)
    book = openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=True)
    sheets = {each.title: (each.sheet_state == "visible", _xlsx_rows(each, source)) for each in book.worksheets}
    title = _choose(dict(sheets), source, wanted, sheet)
    rows = dict(_xlsx_rows(book[title], source))
    if has_formulas:
        written = _xlsx_rows(openpyxl.load_workbook(io.BytesIO(content), read_only=True)[title], source)
        _show_uncalculated(rows, written, awaits_calculation)
    if not has_merges:
        return title, rows, []
    limits.check_cells(max(rows, default=0) * max(map(width, rows.values()), default=0), source)
    return title, rows, _calamine(content).get_sheet_by_name(title).merged_cell_ranges or []


def _xlsx_rows(sheet: Any, source: str) -> Iterator[tuple[int, list[Any]]]:
    """The rows that hold anything. A formula whose value is empty text gives "", and a cell with no value None."""
    sheet.reset_dimensions()  # many programs write a wrong size
    size = 0
    for number, row in enumerate(sheet.iter_rows(), 1):
        limits.check_cells(size := size + len(row), source)
        if number > limits.MOST_SHEET_ROWS:
            raise ValueError(f"a sheet has at most {limits.MOST_SHEET_ROWS:,} rows")
        cells = ["" if cell.value is None and cell.data_type == "str" else cell.value for cell in row]
        if any(cell is not None for cell in cells):
            yield number, cells


def _show_uncalculated(rows: Rows, written: Iterable[Row], awaits_calculation: bool) -> None:
    """Put back each formula that was never calculated, which must not pass for an empty cell or for 0."""
    formulas = {
        (number, column): (str(getattr(cell, "text", cell)), next(iter(rows.get(number, [])[column:]), None))
        for number, cells in written
        for column, cell in enumerate(cells)
        if str(getattr(cell, "text", cell)).startswith("=")
    }
    # Programs that write formulas without calculating them store no value, or the same stand-in for all.
    are_stand_ins = awaits_calculation and {value for _, value in formulas.values()} <= {None, "", 0}
    for (number, column), (formula, value) in formulas.items():
        if value is None or are_stand_ins:
            _put(rows.setdefault(number, []), column, formula)


def _calamine(content: bytes) -> Any:
    import python_calamine

    return python_calamine.CalamineWorkbook.from_filelike(io.BytesIO(content))


def _xls(content: bytes, source: str, wanted: Wanted, sheet: Any) -> tuple[str, Rows, list[Merge]]:
    import python_calamine

    book = _calamine(content)

    def rows(title: str) -> Iterator[tuple[int, list[Any]]]:
        own = book.get_sheet_by_name(title)
        last_row, last_column = own.end or (0, 0)
        limits.check_cells((last_row + 1) * (last_column + 1), source)
        for number, cells in enumerate(own.to_python(skip_empty_area=False), 1):
            if width(cells):
                yield number, [int(c) if isinstance(c, float) and c.is_integer() else c for c in cells]

    visible = python_calamine.SheetVisibleEnum.Visible
    sheets = {each.name: (each.visible == visible, rows(each.name)) for each in book.sheets_metadata}
    title = _choose(dict(sheets), source, wanted, sheet)
    return title, dict(rows(title)), book.get_sheet_by_name(title).merged_cell_ranges or []


def _ods(content: bytes, source: str, wanted: Wanted, sheet: Any) -> tuple[str, Rows, list[Merge]]:
    special = list(_ods_cells(content, source))
    title, rows, _ = _xls(content, source, wanted, sheet)
    merges = []
    for own, row, column, span, formula in special:
        if own == title and formula:
            _put(rows.setdefault(row + 1, []), column, formula)
        if own == title:
            merges.append(((row, column), (row + span - 1, column)))
    return title, rows, merges


def _ods_cells(content: bytes, source: str) -> Iterator[tuple[str, int, int, int, str]]:
    """What calamine does not tell: the sheet, row, column and span of merged cells, and uncalculated formulas.

    A few bytes can repeat a cell a billion times, so this also measures the sheets before calamine unfolds them.
    """
    title, row, widest, size, earlier = "", 0, 0, 0, 0
    with zipfile.ZipFile(io.BytesIO(content)) as archive, archive.open("content.xml") as xml:
        for moment, element in ElementTree.iterparse(xml, ("start", "end")):
            if (moment, element.tag) == ("start", _TABLE + "table"):
                title, row, widest, earlier = element.get(_TABLE + "name", ""), 0, 0, size
            elif (moment, element.tag) == ("end", _TABLE + "table-row"):
                column, height = 0, int(element.get(_TABLE + "number-rows-repeated", 1))
                for cell in element:
                    span = int(cell.get(_TABLE + "number-rows-spanned", 1))
                    formula = "" if len(cell) or cell.get(_VALUE_TYPE) else cell.get(_TABLE + "formula", "")
                    if span > 1 or formula:
                        yield title, row, column, span, formula.removeprefix("of:")
                    column += int(cell.get(_TABLE + "number-columns-repeated", 1))
                    if len(cell) or any(name.endswith(("value", "value-type", "formula")) for name in cell.attrib):
                        widest = max(widest, column)
                        limits.check_cells(size := earlier + (row + height) * widest, source)
                row += height
                element.clear()
