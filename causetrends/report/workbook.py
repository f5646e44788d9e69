"""Every table in one Excel workbook.

The sheets' XML is written a column at a time. Libraries go cell by cell, which would take a tenth
of a whole study. A cell here is a number or text, and so can never be a formula.
"""

import io
import math
import re
import zipfile
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from html import escape
from itertools import chain, count, islice
from numbers import Real
from pathlib import Path

import numpy as np
import pandas as pd

_SHEET_ROWS, _NAME_LENGTH, _CELL_LENGTH = 1_000_000, 31, 32_767
_SCHEMAS = "http://schemas.openxmlformats.org"
_MAIN, _LINKS = (
    f"{_SCHEMAS}/spreadsheetml/2006/main",
    f"{_SCHEMAS}/officeDocument/2006/relationships",
)
_TYPE = "application/vnd.openxmlformats-officedocument.spreadsheetml"
_NOT_IN_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ufffe\uffff]")
_FROZEN_HEADING = (
    '<sheetViews><sheetView workbookViewId="0"><pane ySplit="1" topLeftCell="A2" '
    'activePane="bottomLeft" state="frozen"/></sheetView></sheetViews>'
    '<sheetFormatPr defaultColWidth="14" defaultRowHeight="15"/>'
)


class Workbook:
    """A sheet for each table, and further ones if it is too long for one."""

    def __init__(self, archive: zipfile.ZipFile) -> None:
        self._archive, self._sheets = archive, dict[str, str]()

    def add(self, name: str, batches: Iterable[pd.DataFrame]) -> None:
        """The table comes in one or more `batches` of rows, each of which is needed only once."""
        remaining = iter(batches)
        first = next(remaining)
        heading = "".join(_cell(str(column)) for column in first)
        rows = chain.from_iterable(map(_rows, chain([first], remaining)))
        for part in count(1):
            if not (start := list(islice(rows, 1))) and part > 1:
                return
            suffix = f"_{part}" * (part > 1)
            own = chain([heading], start, islice(rows, _SHEET_ROWS - 1))
            self._add_sheet(name[: _NAME_LENGTH - len(suffix)] + suffix, own)

    def _add_sheet(self, name: str, rows: Iterable[str]) -> None:
        path = self._sheets[name] = f"worksheets/sheet{len(self._sheets) + 1}.xml"
        start = f'<worksheet xmlns="{_MAIN}">{_FROZEN_HEADING}<sheetData>'
        numbered = (f'<row r="{number}">{row}</row>' for number, row in enumerate(rows, start=1))
        self._write(f"xl/{path}", chain([start], numbered, ["</sheetData></worksheet>"]))

    def _write(self, path: str, xml: Iterable[str]) -> None:
        # An entry that is opened by name has a fixed date, so every run gives the same bytes.
        with io.TextIOWrapper(self._archive.open(path, "w"), "utf-8", newline="") as stream:
            stream.write('<?xml version="1.0" encoding="UTF-8" standalone="yes"?>\n')
            stream.writelines(xml)

    def finish(self) -> None:
        paths = list(self._sheets.values())
        sheets = "".join(
            f'<sheet name="{escape(name)}" sheetId="{n}" r:id="rId{n}"/>'
            for n, name in enumerate(self._sheets, 1)
        )
        parts = {
            "[Content_Types].xml": _content_types(paths),
            "_rels/.rels": _links("officeDocument", ["xl/workbook.xml"]),
            "xl/workbook.xml": f'<workbook xmlns="{_MAIN}" xmlns:r="{_LINKS}">'
            f"<bookViews><workbookView/></bookViews><sheets>{sheets}</sheets></workbook>",
            "xl/_rels/workbook.xml.rels": _links("worksheet", paths),
        }
        for path, xml in parts.items():
            self._write(path, [xml])


@contextmanager
def workbook(path: Path) -> Iterator[Workbook]:
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        yield (book := Workbook(archive))
        book.finish()


def _content_types(sheets: list[str]) -> str:
    kinds = {"workbook.xml": "sheet.main"} | dict.fromkeys(sheets, "worksheet")
    parts = "".join(
        f'<Override PartName="/xl/{path}" ContentType="{_TYPE}.{kind}+xml"/>'
        for path, kind in kinds.items()
    )
    return (
        f'<Types xmlns="{_SCHEMAS}/package/2006/content-types"><Default Extension="rels" '
        f'ContentType="application/vnd.openxmlformats-package.relationships+xml"/>{parts}</Types>'
    )


def _links(kind: str, targets: list[str]) -> str:
    links = "".join(
        f'<Relationship Id="rId{n}" Type="{_LINKS}/{kind}" Target="{target}"/>'
        for n, target in enumerate(targets, 1)
    )
    return f'<Relationships xmlns="{_SCHEMAS}/package/2006/relationships">{links}</Relationships>'


def _cell(value: object) -> str:
    if isinstance(value, bool | np.bool_):
        return f'<c t="b"><v>{int(value)}</v></c>'
    if isinstance(value, float | Real) and math.isfinite(value):
        return f"<c><v>{value}</v></c>"
    text = escape(_NOT_IN_XML.sub("\ufffd", str(value))[:_CELL_LENGTH])
    return f'<c t="inlineStr"><is><t xml:space="preserve">{text}</t></is></c>'


def _rows(table: pd.DataFrame) -> Iterator[str]:
    columns = []
    for _, column in table.items():
        codes, distinct = pd.factorize(column)
        columns.append(np.array([*map(_cell, distinct.tolist()), "<c/>"], dtype=object)[codes])
    return map("".join, zip(*columns, strict=True))
