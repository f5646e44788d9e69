"""The files beside the page, and what repeats or survives a run."""

import dataclasses
import json
import shutil
import subprocess
import zipfile
from pathlib import Path

import openpyxl
import pandas as pd
import pytest

import causetrends as ct
from causetrends.core.machine.files import write_files
from causetrends.report.output import workbook
from causetrends.study.record import changes_since_record

NAMES = ["=SUM(A1)", "50%_a & {b} \\input{x}", "../../<script>alert(1)</script>"]
COUNTRY = "@../[x] $1 (simulated)"
SAMPLE = Path(__file__).parents[1] / "samples" / "record_v1"


def contents(folder):
    return {
        p.relative_to(folder).as_posix(): p.read_bytes() for p in folder.rglob("*") if p.is_file()
    }


@pytest.fixture(scope="module")
def out(harmonised, tmp_path_factory):
    folder = tmp_path_factory.mktemp("study")
    groups = {name: [cause] for name, cause in zip(NAMES, harmonised.causes, strict=False)}
    m = dataclasses.replace(harmonised.group(groups), country=COUNTRY)
    m.to_frame().to_csv(folder / "deaths.csv", index=False)
    (folder / "changes.csv").write_text("cause,change\nother,-0.01\n")
    study = ct.Study(
        source=folder / "deaths.csv",
        title=NAMES[1],
        years=(1980, None),
        bootstrap=19,
        paths=30,
        horizon=5,
        seed=7,
        backtest=False,
        scenarios={"+1": {"follow": str(folder / "changes.csv")}},
        measures={"rate_ratio": {"standard": None}},
    )
    return ct.write_report(ct.run_study(study), folder / "out").parent


def test_names_stay_text_and_steer_no_path(out):
    files = contents(out)
    assert {p.name for p in out.parent.iterdir()} == {"deaths.csv", "changes.csv", "out"}
    assert all(name.count("/") <= 1 and name.isascii() for name in files)
    assert sum(name.endswith(".svg") for name in files) == files["report.html"].count(b"<img")
    assert not any(b"<script" in files[name] for name in files if name.endswith("svg"))
    assert files["report.html"].count(b"<script") == 1
    series = pd.read_csv(out / "tables" / "series.csv")
    assert (series.loc[0, "country"], series.loc[0, "cause"]) == (f"'{COUNTRY}", "'=SUM(A1)")
    latex = files["latex/series.tex"].decode()
    assert r"50\% a \& \{b\} \textbackslash{}input\{x\}" in latex
    assert "simulated data" in latex


def test_commands_print_names_as_text_too(out, run):
    assert ",'=SUM(A1)," in run("series", out.parent / "deaths.csv")[1]


def test_every_table_is_in_the_workbook_and_in_latex(out):
    sheets = pd.read_excel(out / "tables.xlsx", sheet_name=None, engine="calamine")
    assert set(sheets) == {path.stem for path in (out / "tables").iterdir()}
    assert set(sheets) == {path.stem for path in (out / "latex").iterdir()} - {"all"}
    expected = pd.read_csv(out / "tables" / "series.csv").select_dtypes("number")
    pd.testing.assert_frame_equal(sheets["series"].select_dtypes("number"), expected)
    cell = openpyxl.load_workbook(out / "tables.xlsx", read_only=True)["series"]["D2"]
    assert (cell.value, cell.data_type) == ("=SUM(A1)", "s")


def test_a_long_table_goes_on_in_further_sheets(monkeypatch, tmp_path):
    monkeypatch.setattr(workbook, "_SHEET_ROWS", 2)
    table = pd.DataFrame({"a": [None, 1.5, float("inf")], "b": [True, False, True], "c": "x\x00<"})
    with workbook.workbook(tmp_path / "book.xlsx") as written:
        written.add("t", [table[:1], table[1:]])
        written.add("full", [table[:2]])
        written.add("empty", [table[:0]])
    book = openpyxl.load_workbook(tmp_path / "book.xlsx")
    assert book.sheetnames == ["t", "t_2", "full", "empty"]
    assert list(book["t"].values) == [
        ("a", "b", "c"),
        (None, True, "x\ufffd<"),
        (1.5, False, "x\ufffd<"),
    ]
    assert book["t_2"]["A2"].value == "inf"


def test_text_stays_text_in_shared_strings_and_the_bytes_repeat(tmp_path):
    texts = ["=1+1", "{=A1}", "https://example.org/a", "007", " a ", "<r>&</r>"]
    for name in ("a", "b"):
        with workbook.workbook(tmp_path / f"{name}.xlsx") as written:
            written.add("t", [pd.DataFrame({"text": texts})])
    assert sorted(path.name for path in tmp_path.iterdir()) == ["a.xlsx", "b.xlsx"]
    assert (tmp_path / "a.xlsx").read_bytes() == (tmp_path / "b.xlsx").read_bytes()
    book = openpyxl.load_workbook(tmp_path / "a.xlsx")
    assert book.properties.created.year == book.properties.modified.year == 2000
    cells = [(cell.value, cell.data_type, cell.hyperlink) for cell in book["t"]["A"][1:]]
    assert cells == [(text, "s", None) for text in texts]
    # R's openxlsx needs each cell's address, and cannot read inline strings.
    with zipfile.ZipFile(tmp_path / "a.xlsx") as archive:
        assert b'<c r="A2" t="s">' in archive.read("xl/worksheets/sheet1.xml")


def test_a_workbook_that_cannot_be_saved_raises_the_systems_error(tmp_path):
    with pytest.raises(OSError, match=tmp_path.name), workbook.workbook(tmp_path) as written:
        written.add("t", [pd.DataFrame({"a": [1]})])


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="LaTeX is not installed")
def test_the_latex_compiles(out, tmp_path):
    command = [
        "pdflatex",
        "-halt-on-error",
        "-interaction=nonstopmode",
        f"-output-directory={tmp_path}",
    ]
    subprocess.run([*command, "all.tex"], cwd=out / "latex", check=True, capture_output=True)
    assert (tmp_path / "all.pdf").stat().st_size > 10_000


@pytest.mark.skipif(not shutil.which("chromium"), reason="Chromium is not installed")
def test_the_page_in_a_browser(out):
    browsers = pytest.importorskip("playwright.sync_api")
    with browsers.sync_playwright() as tools:
        quiet = ["--disable-background-networking"]
        page = tools.chromium.launch(
            executable_path=shutil.which("chromium"), args=quiet
        ).new_page()
        page.goto((out / "report.html").as_uri())
        decoded = "image => (image.loading = 'eager', image.decode())"
        page.evaluate(f"Promise.all([...document.images].map({decoded}))")
        assert page.evaluate("[...document.images].every(image => image.naturalWidth > 0)")
        assert page.evaluate("[...document.links].every(link => document.querySelector(link.hash))")
        assert page.evaluate("document.documentElement.scrollWidth <= innerWidth")
        assert NAMES[2] in page.inner_text("body")
        table = page.locator("details.table", has_text="Life table for").locator("table")
        page.click(".population > details > summary")
        assert page.is_visible(".population dl")
        assert not page.is_visible(".population h3")
        page.fill("#search", "female life table")
        assert page.inner_text("#results") == "Nothing matches."
        page.fill("#search", "male life table for")
        page.press("#search", "Enter")
        assert table.is_visible()
        assert page.evaluate("scrollY") > 0
        assert page.locator("nav").bounding_box()["y"] == 0


def test_the_record_repeats_the_run_after_a_move_and_notices_other_data(out, tmp_path):
    moved = shutil.copytree(out.parent, tmp_path / "moved")
    record = moved / "out" / "record"
    run = json.loads((record / "run.json").read_text())
    assert (run["seed"], set(run["sha256"])) == (7, {"../../deaths.csv", "../../changes.csv"})
    result = ct.run_study(record / "study.toml")
    ct.write_report(result, moved / "again")
    before, after = contents(out / "tables"), contents(moved / "again" / "tables")
    assert {name for name in before if before[name] != after[name]} <= {
        "settings.csv",
        "scenario_descriptions.csv",
    }
    assert not result.cautions
    (moved / "changes.csv").write_text("cause,change\nother,-0.02\n")
    changed = ct.run_study(record / "study.toml", forecasts=False)
    [caution] = changed.cautions
    assert caution.finding == "Not as in the recorded run: changes.csv."


def test_a_record_of_version_1_opens(tmp_path):
    (tmp_path / "changes.csv").write_text("cause,change\nother,-0.01\n")
    study = ct.load_study(shutil.copytree(SAMPLE, tmp_path / "out" / "record") / "study.toml")
    assert (study.years, study.seed) == ((1980, None), 7)
    assert "deaths.csv" in changes_since_record(study, {})[0]


def test_an_interruption_between_files_puts_the_earlier_ones_back(tmp_path, monkeypatch):
    write_files(tmp_path, earlier := {"a": b"1", "b/c": b"2", "stale": b"3"})
    original = Path.replace
    for fatal in range(6):
        moves = iter(range(99))

        def replace(path, target, moves=moves, fatal=fatal):
            if next(moves) == fatal:
                raise KeyboardInterrupt
            return original(path, target)

        monkeypatch.setattr(Path, "replace", replace)
        with pytest.raises(KeyboardInterrupt):
            write_files(tmp_path, {"a": b"4", "new": b"5", "b/c": b"6"}, ["stale"])
        assert contents(tmp_path) == earlier
