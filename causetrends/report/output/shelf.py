"""Keeping finished sections on disk, so that memory does not grow with the populations."""

from __future__ import annotations

import os
import pickle
import tempfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import IO, Any, NamedTuple, TypeAlias

import pandas as pd

from causetrends.core.errors import DataError
from causetrends.core.exhibits import Printed, PrintedTable, Section, Table, text_rows
from causetrends.report.output.headings import in_words


class TableShape(NamedTuple):
    name: str
    columns: tuple[Any, ...]
    rows: int


@dataclass(frozen=True, eq=False)
class Outline:
    """What must be known of every section before the first one is written."""

    title: str
    of_population: bool
    simulated: bool
    real: bool
    tables: list[TableShape]


class Packed(NamedTuple):
    """`contents` are the pickles of the page's blocks, and then of each table."""

    outline: Outline
    contents: list[bytes]


def packed(section: Section) -> Packed:
    """For the worker that made the section, which spares the main process this work."""
    printed: list[Printed] = []
    shapes, frames = [], []
    for block in section.blocks:
        if not isinstance(block, Table):
            printed.append(block)
            continue
        frame = block.data.copy(deep=False)
        for position, (column, value) in enumerate(section.keys.items()):
            frame.insert(position, column, value)
        frames.append(frame)
        shapes.append(TableShape(block.name, tuple(frame.columns), len(frame)))
        if block.shown is not None:
            rows = text_rows(block.shown)
            rows[0] = in_words(block.name, rows[0])
            printed.append(PrintedTable(block.name, block.caption, rows, block.note, block.folded))
    simulated = "(simulated)" in section.title + section.subject
    outline = Outline(section.title, bool(section.keys), simulated, section.real, shapes)
    return Packed(outline, [pickle.dumps(each) for each in (printed, *frames)])


@dataclass(frozen=True, eq=False)
class Shelved:
    outline: Outline
    _file: IO[bytes]
    _offsets: list[int]

    def blocks(self) -> list[Printed]:
        return self._load(0)

    def table(self, position: int) -> pd.DataFrame:
        return self._load(position + 1)

    def _load(self, place: int) -> Any:
        self._file.seek(self._offsets[place])
        return pickle.load(self._file)


Shelve: TypeAlias = Callable[[Packed], Shelved]


@contextmanager
def shelf() -> Iterator[Shelve]:
    """The file has no name, so nothing is left of it however the process ends."""

    def shelve(section: Packed) -> Shelved:
        offsets = []
        try:
            for content in section.contents:
                offsets.append(file.seek(0, os.SEEK_END))
                file.write(content)
            file.flush()
        except OSError as error:
            raise DataError(
                f"Cannot write to {tempfile.gettempdir()}: {error.strerror}. Make room, or name "
                "another folder in the environment variable TMPDIR."
            ) from None
        return Shelved(section.outline, file, offsets)

    with tempfile.TemporaryFile() as file:
        yield shelve
