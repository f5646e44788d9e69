"""Reading a TOML file of settings, and naming the place of a mistake in it."""

import re
import tomllib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from causetrends.core.errors import DataError


def read_toml(path: Path, newest_version: int) -> dict[str, Any]:
    """A TOML file whose ``version`` this release can read."""
    try:
        raw = path.read_bytes()
        content = tomllib.loads(
            raw.decode("utf-16" if raw[:2] in (b"\xff\xfe", b"\xfe\xff") else "utf-8-sig")
        )
    except OSError as error:
        raise DataError(f"{path}: {error.strerror}. Check the path.") from None
    except UnicodeDecodeError:
        raise DataError(f"{path}: This is not UTF-8 text. Save it as UTF-8.") from None
    except tomllib.TOMLDecodeError as error:
        raise DataError(f"{path}: This is not valid TOML: {error}. Correct that place.") from None
    if not isinstance(content.get("version"), int):
        raise DataError(f"{path}: The format is not stated. Begin with version = {newest_version}.")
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
