"""Reading a TOML file of settings, and naming the place of a mistake in it."""

import re
import tomllib
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import product
from pathlib import Path
from typing import Any

from causetrends.core.errors import DataError, located

_BACKSLASHES = (
    "Between double quotes a backslash starts an escape. Write a Windows path with /, as in "
    "\"C:/data/who\", or in single quotes, as in 'C:\\data\\who'."
)
# What \b, \t, \n, \f and \r become. A title or a column's name may have them, but no path does.
_ESCAPED = re.compile(r"[\b\t\n\f\r]")
_PATH_KEYS = {
    "source",
    "population",
    "future_population",
    "causes",
    "exog",
    "ratios",
    "portfolio",
    "follow",
    "life_table",
}
# Their keys are names of columns, such as population.
_COLUMN_TABLES = {"columns", "portfolio_columns", "constants", "where"}


def parse_toml(text: str) -> dict[str, Any]:
    """As `tomllib.loads`, but a Windows path that double quotes have spoilt is a `DataError`."""
    try:
        content = tomllib.loads(text)
    except tomllib.TOMLDecodeError as error:
        place = re.search(r"at line (\d+)", str(error))
        line = text.split("\n")[int(place[1]) - 1 if place else -1]
        if re.search(r"string|hex|escape", str(error), re.I) and re.search(r'".*\\', line):
            raise DataError(f"This is not valid TOML: {error}. {_BACKSLASHES}") from None
        raise
    _check_paths("", content)
    return content


def _check_paths(key: str, value: object) -> None:
    if isinstance(value, dict | list) and key not in _COLUMN_TABLES:
        for name, each in value.items() if isinstance(value, dict) else product([key], value):
            _check_paths(name, each)
    elif isinstance(value, str) and key in _PATH_KEYS and _ESCAPED.search(value):
        raise DataError(f"{key} has a control character in {value!r}. {_BACKSLASHES}")


def read_toml(path: Path, newest_version: int) -> dict[str, Any]:
    """A TOML file whose ``version`` this release can read."""
    try:
        raw = path.read_bytes()
        with located(str(path)):
            content = parse_toml(
                raw.decode("utf-16" if raw[:2] in (b"\xff\xfe", b"\xfe\xff") else "utf-8-sig")
            )
    except OSError as error:
        raise DataError(f"{path}: {error.strerror}. Check the path.") from None
    except UnicodeDecodeError:
        raise DataError(f"{path}: This is not UTF-8 text. Save it as UTF-8.") from None
    except tomllib.TOMLDecodeError as error:
        raise DataError(f"{path}: This is not valid TOML: {error}. Correct that place.") from None
    if not isinstance(content.get("version"), int):
        raise DataError(
            f"{path}: The file does not state the version of its format. Begin it with "
            f"version = {newest_version}."
        )
    if content["version"] not in range(1, newest_version + 1):
        raise DataError(
            f"{path}: This release reads versions up to {newest_version}, not "
            f"{content['version']!r}. Upgrade causetrends."
        )
    return content


@contextmanager
def located_in(path: Path | None) -> Iterator[None]:
    """Put a settings file in front of an error, with the line of any unknown name it reports."""
    try:
        yield
    except DataError as error:
        if path is None:
            raise
        raise DataError(f"{path}{_line_of(str(error), path)}: {error}") from None


def _line_of(message: str, path: Path) -> str:
    unknown = re.search(r"Unknown [\w ]+ '(.+?)'\.", message)
    if unknown is None or ", line " in message or not path.is_file():
        return ""
    word = re.compile(rf"^[^#]*(?<!\w){re.escape(unknown[1])}(?!\w)")
    lines = path.read_text(encoding="utf-8", errors="replace").splitlines()
    found = [number for number, line in enumerate(lines, start=1) if word.search(line)]
    return f", line {found[0]}" if len(found) == 1 else ""
