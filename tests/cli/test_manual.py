"""The generated pages are current, and the manual's links lead somewhere."""
import re
import subprocess
import sys

import pytest

from conftest import ROOT, table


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
    for page in [ROOT / "README.md", *ROOT.glob("docs/**/*.md")]:
        for file, anchor in re.findall(r"\]\(([\w./-]*)#?([\w-]*)\)", page.read_text()):
            target = page.parent / file if file else page
            assert target.exists(), page
            headings = re.findall(r"^#+ (.*)", target.read_text(), re.M) if anchor else [""]
            assert anchor in [re.sub(r"[^\w -]", "", text).lower().replace(" ", "-") for text in headings], page
