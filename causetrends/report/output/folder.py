"""Writing the page, and its tables and figures as files of their own."""

import re
import unicodedata
from collections.abc import Iterator, Mapping, Sequence
from importlib.resources import files
from itertools import count
from pathlib import Path

import jinja2

from causetrends.core.exhibits import Answers, Picture, Printed, PrintedTable
from causetrends.core.machine.files import Staging, staged_files
from causetrends.report.output import latex
from causetrends.report.output.ownership import ALL_TABLES, MANIFEST, REPORT, check_replaceable
from causetrends.report.output.shelf import Shelved
from causetrends.report.output.small_svg import address
from causetrends.report.output.table_files import write_tables
from causetrends.study.record import record_files
from causetrends.study.settings.study import Study


def write_folder(
    study: Study, sections: Sequence[Shelved], folder: Path, inputs: Mapping[Path, str]
) -> Path:
    """Only one section, or one batch of a table's rows, is in memory at a time."""
    mark = " (simulated data)" if any(each.outline.simulated for each in sections) else ""
    with staged_files(folder, check_replaceable(folder, study)) as staging:
        printed = _write_page(study.title, sections, staging, mark)
        staging.append(ALL_TABLES, latex.document(study.title + mark, printed))
        write_tables(sections, staging, printed, mark)
        for name, content in record_files(study, inputs, folder).items():
            staging.append(name, content)
        staging.append(MANIFEST, "".join(f"{name}\n" for name in staging.paths))
        check_replaceable(folder, study, staging.paths)
    return folder / REPORT


def _write_page(title: str, sections: Sequence[Shelved], staging: Staging, mark: str) -> list[str]:
    """With its figures as SVG and its tables in LaTeX. It returns the names of those tables."""
    printed: dict[str, None] = {}
    figures = count(1)

    def blocks_of(section: Shelved) -> Iterator[Printed]:
        outline = section.outline
        for block in section.blocks():
            for picture in _pictures(block):
                staging.append(_figure_name(next(figures), outline.title, picture), picture.svg)
            if isinstance(block, PrintedTable):
                text = latex.printed_table(block, outline.title, "" if outline.real else mark)
                staging.append(f"latex/{block.name}.tex", text)
                printed[block.name] = None
            yield block

    template = jinja2.Template(
        _packaged("page.html"), autoescape=True, trim_blocks=True, undefined=jinja2.StrictUndefined
    )
    page = template.generate(
        title=title,
        simulated=mark,
        sections=sections,
        blocks_of=blocks_of,
        anchors={
            each.outline.title: f"section-{number}"
            for number, each in enumerate(sections, start=1)
            if each.outline.of_population
        },
        address=address,
        style=_packaged("page.css"),
        script=_packaged("page.js"),
    )
    with staging.path(REPORT).open("w", encoding="utf-8", newline="") as stream:
        stream.writelines(page)
    return list(printed)


def _packaged(name: str) -> str:
    return files("causetrends.report.output").joinpath(name).read_text(encoding="utf-8")


def _pictures(block: Printed) -> list[Picture]:
    if isinstance(block, Answers):
        return [each.picture for each in block.answers if each.picture]
    return [block] if isinstance(block, Picture) else []


def _figure_name(number: int, section: str, picture: Picture) -> str:
    """The number makes it unique, and only plain letters and digits follow that."""
    text = unicodedata.normalize("NFKD", f"{section[:40]} {picture.description[:50]}")
    words = re.findall(r"[a-z0-9]+", text.encode("ascii", "ignore").decode().lower())
    return f"figures/{number:03d}-{'-'.join(words)[:90]}.svg"
