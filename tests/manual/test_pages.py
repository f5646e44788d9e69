import re
from pathlib import Path

import pytest

import causetrends as ct
from causetrends.models import registry
from causetrends.study.settings.described import settings_tables
from scripts.examples import reads_the_same, run_page

ROOT = Path(__file__).parents[2]
PAGES = [
    *sorted(ROOT.glob("*.md")),
    ROOT / "data" / "README.md",
    *sorted(ROOT.glob("docs/**/*.md")),
]
every_page = pytest.mark.parametrize("page", PAGES, ids=lambda page: str(page.relative_to(ROOT)))


def text(page):
    return (ROOT / page).read_text(encoding="utf-8")


@every_page
def test_a_page_prints_what_it_shows(page, simulated_who, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(registry, "MODELS", dict(registry.MODELS))
    ran = 0
    for block, printed in run_page(text(page), simulated_who):
        assert reads_the_same(printed, block["shown"] or ""), f"{block[0]}\nprints\n{printed}"
        ran += block["language"] == "python"
    assert ran == text(page).count("```python")


def test_outputs_may_differ_in_their_last_digit_alone():
    assert reads_the_same("e0  84.25\n", "e0 84.24")
    assert not reads_the_same("e0 84.26", "e0 84.24")
    assert not reads_the_same("rank 1", "rank 2")
    assert not reads_the_same("e0 84.24 85.0", "e0 84.24")


@every_page
def test_links_lead_somewhere(page):
    for target in re.findall(r"\]\(([^)#]+)", text(page)):
        assert (page.parent / target).exists()


def test_every_public_name_and_setting_is_in_the_manual():
    for name in ct.__all__:
        assert getattr(ct, name).__doc__
        assert f"`{name}`" in text("docs/api.md")
    assert text("docs/study-file.md").endswith(settings_tables())


def test_the_citation_has_the_packages_version():
    assert f"\nversion: {ct.__version__}\n" in text("CITATION.cff")


@pytest.mark.parametrize(
    "name", ["nordic.toml", "nordic-paper-method.toml", "nine-countries.toml", "slowdown.toml"]
)
def test_the_example_studies_load(name):
    assert ct.load_study(ROOT / "data" / name).source == (ROOT / "data" / "who",)


def test_the_thesis_study_loads():
    assert ct.load_study(ROOT / "data" / "cardiovascular.toml").rivals == ("lc",)


def test_the_example_groups_read(simulated_who):
    panel = ct.read(simulated_who, causes=ROOT / "data" / "lung-and-stroke.toml", countries=9901)
    assert panel["Avalor (simulated)", "male"].causes == ("lung_cancer", "stroke", "other")
