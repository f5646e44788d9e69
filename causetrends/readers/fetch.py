"""Downloading WHO's raw files, and the UN's populations that fill in for WHO's."""

import gzip
import os
import time
import urllib.error
import urllib.parse
import urllib.request
import zipfile
import zlib
from http.client import HTTPException
from pathlib import Path
from typing import IO

from causetrends.core.errors import DataError, check_count
from causetrends.core.machine.files import check_writable
from causetrends.core.machine.parallel import Progress, no_progress
from causetrends.core.machine.scratch import FETCHING, hidden_folder

WHO_ADDRESS = (
    "https://cdn.who.int/media/docs/default-source/world-health-data-platform/mortality-raw-data/"
)
WHO_FILES = (
    "mort_country_codes.zip",
    "mort_pop.zip",
    *(f"morticd{revision:02d}.zip" for revision in (7, 8, 9)),
    *(f"morticd10_part{part}.zip" for part in range(1, 7)),
)
WHO_TERMS = (
    "These files are WHO's. Credit the WHO Mortality Database, make no commercial use of them, "
    "and do not pass them on. Analyses and conclusions are yours, not WHO's."
)
WPP_ADDRESS = (
    "https://population.un.org/wpp/assets/Excel%20Files/1_Indicator%20(Standard)/CSV_FILES/"
)
WPP_FILES = ("WPP2024_PopulationBySingleAgeSex_Medium_1950-2023.csv.gz",)
WPP_TERMS = (
    "This file is the UN's, under CC BY 3.0 IGO. Credit the United Nations' World Population "
    "Prospects 2024."
)
_USER_AGENT = "causetrends (a Python package for cause-of-death trends)"
_BLOCK_BYTES = 1 << 18
_LARGEST_BYTES = 2 * 10**9
_TIMEOUT_SECONDS = 60
_FIRST_PAUSE_SECONDS = 1.0


class _PassingError(Exception):
    """A failure that another attempt may not meet."""


def fetch_who(
    folder: str | os.PathLike[str],
    *,
    base_url: str = WHO_ADDRESS,
    refresh: bool = False,
    retries: int = 3,
    progress: Progress = no_progress,
) -> Path:
    """Download the raw files of the WHO Mortality Database: deaths, population and country codes.

    A file that is in the folder already is kept, so a download that was cut off can be run again.
    A new file is put in place only once it is a whole zip archive. WHO asks that you credit it,
    make no commercial use of the files, and do not pass them on.

    Parameters
    ----------
    folder : path
        Where to keep the download. The folder is made if need be.
    base_url : str, optional
        The http or https address of the folder to download from. The default is WHO's own.
    refresh : bool, default False
        Whether to download a file again although the folder has a whole copy of it.
    retries : int, default 3
        How many more times to try after a cut connection or a server's error, from 0 to 10.
    progress : callable, optional
        It is called as ``progress(name, done, total)`` while a file arrives, with the file's name
        and counts of blocks. By default nothing is shown.

    Returns
    -------
    pathlib.Path
        The folder, which `read` takes as it is.

    Examples
    --------
    In real use, call ``ct.fetch_who("data/who")``. This example needs no network: it first fills a
    folder with empty archives of the right names, so there is nothing left to download.

    >>> import pathlib, zipfile
    >>> import causetrends as ct
    >>> from causetrends.readers.fetch import WHO_FILES
    >>> pathlib.Path("stand-ins").mkdir(exist_ok=True)
    >>> for name in WHO_FILES:
    ...     zipfile.ZipFile(f"stand-ins/{name}", "w").close()
    >>> folder = ct.fetch_who("stand-ins")
    >>> sorted(path.name for path in folder.glob("*.zip"))[:3]
    ['mort_country_codes.zip', 'mort_pop.zip', 'morticd07.zip']
    """
    return _fetch(WHO_FILES, folder, base_url, refresh, retries, progress)


def fetch_wpp(
    folder: str | os.PathLike[str],
    *,
    base_url: str = WPP_ADDRESS,
    refresh: bool = False,
    retries: int = 3,
    progress: Progress = no_progress,
) -> Path:
    """Download the UN's populations by single age and sex (World Population Prospects 2024).

    WHO has no population for some countries and years. If this file is in the same folder as
    WHO's, `read` takes those years from it. The file is under CC BY 3.0 IGO, so credit the UN.

    Parameters
    ----------
    folder : path
        Where to keep the download. The folder is made if need be.
    base_url : str, optional
        The http or https address of the folder to download from. The default is the UN's own.
    refresh : bool, default False
        Whether to download a file again although the folder has a whole copy of it.
    retries : int, default 3
        How many more times to try after a cut connection or a server's error, from 0 to 10.
    progress : callable, optional
        It is called as ``progress(name, done, total)`` while a file arrives, with the file's name
        and counts of blocks. By default nothing is shown.

    Returns
    -------
    pathlib.Path
        The folder, which `read` takes as it is.

    Examples
    --------
    In real use, call ``ct.fetch_wpp("data/who")``. This example needs no network: it first writes
    a small archive of the right name, so there is nothing left to download.

    >>> import gzip, pathlib
    >>> import causetrends as ct
    >>> from causetrends.readers.fetch import WPP_FILES
    >>> pathlib.Path("stand-ins").mkdir(exist_ok=True)
    >>> _ = pathlib.Path("stand-ins", WPP_FILES[0]).write_bytes(gzip.compress(b"a stand-in"))
    >>> [path.name for path in ct.fetch_wpp("stand-ins").glob("*.gz")]
    ['WPP2024_PopulationBySingleAgeSex_Medium_1950-2023.csv.gz']
    """
    return _fetch(WPP_FILES, folder, base_url, refresh, retries, progress)


def _fetch(
    names: tuple[str, ...],
    folder: str | os.PathLike[str],
    base_url: str,
    refresh: bool,
    retries: int,
    progress: Progress,
) -> Path:
    if not isinstance(folder, str | os.PathLike):
        raise DataError(f"Give the path of a folder, not {folder!r}.")
    check_count("retries", retries, 0, 10)
    if urllib.parse.urlsplit(str(base_url)).scheme not in ("http", "https"):
        raise DataError(f"The address is {base_url!r}. Give one that starts with https://.")
    target = Path(folder).expanduser()
    check_writable(target)
    target.mkdir(parents=True, exist_ok=True)
    for name in names:
        if not refresh and (target / name).is_file() and _is_whole(target / name):
            continue
        address = f"{base_url.rstrip('/')}/{name}"
        for attempt in range(retries + 1):
            try:
                _download(address, target / name, progress)
                break
            except _PassingError as error:
                if attempt == retries:
                    raise DataError(
                        f"{address}: {error}. Check the connection, and run this again: the files "
                        f"that are whole stay in {target}."
                    ) from None
                time.sleep(_FIRST_PAUSE_SECONDS * 2**attempt)
    return target


def _download(address: str, path: Path, progress: Progress) -> None:
    by_hand = f"Download it with a browser into {path.parent}, or give another address."
    try:
        # Hidden, so that a reader passes over what a killed process leaves.
        with hidden_folder(path.parent, FETCHING) as staging:
            part = Path(staging, f".{path.name}")
            with part.open("wb") as out:
                _copy(address, out, path.name, progress)
            with part.open("rb") as stream:
                if stream.read(2) not in (b"PK", b"\x1f\x8b"):
                    raise DataError(
                        f"{address}: The answer is a web page or text, not an archive. {by_hand}"
                    )
            if not _is_whole(part):
                raise _PassingError("The archive arrived damaged")
            part.replace(path)
    except urllib.error.HTTPError as error:
        error.close()
        if error.code >= 500 or error.code in (408, 429):
            raise _PassingError(f"The server answers {error.code}") from None
        meaning = {403: "refuses it", 404: "has no such file; it may have moved"}.get(
            error.code, "fails"
        )
        raise DataError(f"{address}: The server {meaning} ({error.code}). {by_hand}") from None
    except (OSError, HTTPException) as error:
        raise _PassingError(f"The download failed ({getattr(error, 'reason', error)})") from None


def _copy(address: str, out: IO[bytes], name: str, progress: Progress) -> None:
    request = urllib.request.Request(address, headers={"User-Agent": _USER_AGENT})
    with urllib.request.urlopen(request, timeout=_TIMEOUT_SECONDS) as answer:
        expected = answer.length or 0
        blocks, done = -(-expected // _BLOCK_BYTES), 0
        while block := answer.read(_BLOCK_BYTES):
            out.write(block)
            if max(expected, out.tell()) > _LARGEST_BYTES:
                raise DataError(
                    f"{address}: The file is far larger than expected. Check the address."
                )
            done += 1
            progress(name, done, max(blocks, done))
        if out.tell() < max(expected, 1):
            raise _PassingError("The connection was cut")


def _is_whole(path: Path) -> bool:
    try:
        if path.suffix == ".gz":
            with gzip.open(path) as stream:
                while stream.read(_BLOCK_BYTES):
                    pass
                return stream.tell() > 0
        with zipfile.ZipFile(path) as archive:
            return archive.testzip() is None
    except (zipfile.BadZipFile, gzip.BadGzipFile, zlib.error, EOFError):
        return False
