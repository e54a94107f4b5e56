"""The generated pages are current, and the manual is short, is about today, and has links that lead somewhere."""
import re
import subprocess
import sys

import pytest

from conftest import ROOT, table

PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/**/*.md"))]
GENERATED = ("reference.md", "reproduction.md")


@pytest.mark.parametrize("script, page", [("reference.py", "reference.md"),
                                          ("reproduction/page.py", "reproduction.md")])
def test_a_generated_page_is_current(script, page):
    assert subprocess.check_output([sys.executable, ROOT / "scripts" / script]) == (ROOT / "docs" / page).read_bytes()


def test_every_published_cell_has_a_value_or_a_reason():
    def key(row):
        return row["table"], row["simulator"], row["dimension"], row["points"], row["rsd"], row["metamodel"]

    for noise in ("gaussian", "simulation"):
        covered = {key(row) for row in table(ROOT / "docs/reproduction.csv") if row["noise"] == noise
                   and (row["relative_difference"] or row["status"].startswith("not run: "))}
        assert set(map(key, table(ROOT / "experiments/specs/published/salemi-relative-difference.csv"))) <= covered


def test_links_lead_somewhere():
    for page in PAGES:
        for file, anchor in re.findall(r"\]\(([\w./-]*)#?([\w-]*)\)", page.read_text()):
            target = page.parent / file if file else page
            assert target.exists(), page
            headings = re.findall(r"^#+ (.*)", target.read_text(), re.M) if anchor else [""]
            assert anchor in [re.sub(r"[^\w -]", "", text).lower().replace(" ", "-") for text in headings], page


def test_every_page_is_linked_from_the_readme_and_every_guide_has_a_picture():
    readme = (ROOT / "README.md").read_text()
    assert [page.name for page in PAGES[1:] if f"]({page.relative_to(ROOT)})" not in readme] == []
    assert [page.name for page in ROOT.glob("docs/guides/*.md") if "<!-- drawn as " not in page.read_text()] == []


def test_the_manual_has_under_25000_words():
    """Tables and the generated pages are for looking things up, and do not count."""
    text = "".join(page.read_text() for page in PAGES if page.name not in GENERATED)
    prose = re.sub(r"<!--.*?-->|^\|[^\n]*", "", text, flags=re.S | re.M)
    assert sum(1 for word in prose.split() if re.search(r"\w", word)) < 25_000


def test_no_page_tells_of_an_earlier_release():
    history = re.compile(r"(first|earlier|previous|last)\s+release|commit\s+[0-9a-f]{7}|the baseline:", re.I)
    assert [(page.name, found[0]) for page in PAGES if (found := history.search(page.read_text()))] == []
