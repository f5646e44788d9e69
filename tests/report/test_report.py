import base64
import html
import re
from urllib.parse import unquote
from xml.etree import ElementTree

import numpy as np
import pandas as pd
import pytest

import causetrends as ct
from causetrends.core.drawing.plotting import panels
from causetrends.core.exhibits import Picture
from causetrends.report.output.small_svg import address
from causetrends.report.output.workbook import Workbook

NAME = "<script>../$x_$</script>"


@pytest.fixture(scope="module")
def result(simulated_panel, tmp_path_factory):
    """One population with a gap and hostile names, and one that fails."""
    table = simulated_panel.to_frame().query("country.str.startswith('Avalor')")
    table = table.assign(country=NAME, cause=table["cause"].replace("cancer", NAME))
    table = table[(table["year"] != 1990) & ((table["sex"] == "male") | (table["year"] != 1991))]
    path = tmp_path_factory.mktemp("data") / "deaths.csv"
    table.to_csv(path, index=False)
    return ct.run_study(ct.Study(source=path, interpolate=1, span="all", bootstrap=39, paths=100))


@pytest.fixture(scope="module")
def report(result, tmp_path_factory):
    return ct.write_report(result, tmp_path_factory.mktemp("out"))


def test_the_page_is_self_contained_and_names_stay_text(report):
    page = report.read_text(encoding="utf-8")
    assert page.count("<script") == 1
    assert "&lt;script&gt;" in page
    addresses = re.findall(r'(?:src|href)="(.{1,5})', page)
    assert {address[:5] for address in addresses if address[0] != "#"} == {"data:"}
    assert not re.search(r">(nan|NaN|None)<", page)


def test_failures_and_interpolation_are_in_the_page_and_the_tables(report):
    page, tables = report.read_text(encoding="utf-8"), report.parent / "tables"
    assert page.index("Missing deaths by age for 1990-1991") < page.index(
        "Interpolated, not observed: 1990"
    )
    assert pd.read_csv(tables / "failures.csv")["sex"].tolist() == ["female"]
    assert pd.read_csv(tables / "notes.csv")["note"].str.contains("Interpolated").any()


def test_every_table_is_a_csv_file_with_the_results_numbers(report, result):
    for name in set(re.findall(r"\[(tables/\w+\.csv)\]", report.read_text(encoding="utf-8"))):
        assert len(pd.read_csv(report.parent / name))
    table = pd.read_csv(report.parent / "tables" / "johansen.csv")
    [population] = result.populations.values()
    assert table["trace"].tolist() == pytest.approx(
        population.cointegration.selection.johansen.trace.tolist()
    )
    assert table["country"][0] == NAME


def test_the_page_opens_with_three_answers_that_are_the_results_numbers(report, result):
    page = html.unescape(report.read_text(encoding="utf-8"))
    card = r'<div class="answer"><h3>(.*?)</h3><strong>(.*?)</strong>\s*<p>(.*?)</p><img '
    tested, forecast, scenario = re.findall(card, page)
    [row] = result.to_frame().itertuples()
    assert tested[:2] == ("Is it cointegrated?", "Found" if row.robust_rank else "Not found")
    assert f"p = {row.robust_p:.3f}" in tested[2]
    assert forecast[1] == f"{row.e0_forecast - row.e0:+.1f} years"
    assert f"{row.e0_lower:.1f} to {row.e0_upper:.1f}" in forecast[2]
    gains = result.scenarios.wide("months")[row.forecast_year]
    assert scenario[1] == f"{gains.max():+.1f} months"
    assert gains.idxmax()[2] in scenario[2]
    assert page.index(scenario[2]) < page.index("Before you use") < page.index("<h2>Summary")


def test_each_caution_before_the_summary_says_what_to_do(report):
    page = report.read_text(encoding="utf-8")
    cautions = page[page.index("Before you use") : page.index(" on the models<")].split("<li>")[1:]
    assert len(cautions) > 2
    assert [each for each in cautions if "What to do:" not in each] == []


def test_headings_are_words(report, result):
    headings = set(map(html.unescape, re.findall("<th>(.*?)</th>", report.read_text("utf-8"))))
    [population] = result.populations.values()
    theirs = [*population.data.causes, *result.scenarios.descriptions]
    ours = {each for each in headings if not any(name in each for name in theirs)}
    assert {"Error over the benchmark's", "Johansen's p-value of no relation"} <= ours
    # These are the names of the paper's residual tests.
    lower = {each for each in ours if each[0].islower() and not each.startswith("portmanteau")}
    assert lower <= {"p-value", "male", "skewness", "kurtosis", "normality", NAME.replace("_", " ")}


def test_a_figure_in_the_page_keeps_its_shapes_and_text_in_half_the_size():
    figure, [ax] = panels(['50% "a"  <b> & #1.2345 \u00e9'], heading="h", x="x", y="y")
    ax.plot(np.random.default_rng(0).normal(size=60))
    svg = Picture.of(figure, "").svg
    small = address(svg)
    assert not set(small) & set('"#&<>\n')
    assert len(small) < 0.5 * len(base64.b64encode(svg))
    before, after = (ElementTree.fromstring(t) for t in (svg, unquote(small.partition(",")[2])))
    for old, new in zip(*(t.iterfind(".//{*}text") for t in (before, after)), strict=True):
        assert old.text == new.text
    for old, new in zip(*(t.iterfind(".//{*}path") for t in (before, after)), strict=True):
        old, new = (list(map(float, re.findall(r"-?[\d.]+", each.get("d")))) for each in (old, new))
        assert new == pytest.approx(old, abs=0.051)


def test_a_new_report_replaces_its_own_files_only(result, tmp_path, monkeypatch):
    tables = tmp_path / "tables"
    tables.mkdir()
    earlier = {"index.csv": "file,rows,columns\nold.csv,1,a\n", "old.csv": "a", "mine.csv": "b"}
    for name, text in earlier.items():
        (tables / name).write_text(text)

    def full_disk(*_):
        raise OSError(28, "No space left on device")

    with monkeypatch.context() as patch:
        patch.setattr(Workbook, "finish", full_disk)
        with pytest.raises(ct.DataError, match="No space left"):
            ct.write_report(result, tmp_path)
    assert {p.name: p.read_text() for p in tmp_path.rglob("*") if p != tables} == earlier
    ct.write_report(result, tmp_path)
    assert not (tables / "old.csv").exists()
    assert (tables / "mine.csv").read_text() == "b"
