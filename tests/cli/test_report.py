"""The report and the tables, in the programs that read them."""
import json
import os
import re
import subprocess
import xml.etree.ElementTree as Xml
from pathlib import Path

import numpy as np

from conftest import SMALL, save, simsurf, write

NASTY = "<b>a&b_c%</b> $x^{2}\\ `touch hit` '@é ρ 雪 #~"


def open_in_chromium(file):
    """The page as the browser built it. A script error or a blocked request would be logged to the console."""
    flags = ["--headless", "--disable-gpu", "--disable-quic", "--no-first-run", "--disable-background-networking",
             "--disable-component-update", "--disable-sync", "--enable-logging=stderr", "--user-data-dir=profile"]
    flags += ["--no-sandbox"] if os.geteuid() == 0 else []
    done = subprocess.run(["chromium", *flags, "--dump-dom", Path(file).resolve().as_uri()], capture_output=True,
                          text=True, check=True, timeout=120)
    assert "CONSOLE" not in done.stderr
    assert "<script" not in done.stdout and not re.search(r"\b(src|href)=\"(?!#|data:)", done.stdout)
    return done.stdout


def test_names_stay_text_in_html_svg_and_latex():
    named = f"name: {json.dumps(NASTY, ensure_ascii=False)}\n" + SMALL.replace(
        "wls]", f"{{type: wls, label: {json.dumps(NASTY, ensure_ascii=False)}}}]")
    simsurf("run", write("s.yaml", named), "--out", "out")
    simsurf("report", "out", "--svg")
    page = open_in_chromium("out/report.html")
    assert "&lt;b&gt;a&amp;b_c%&lt;/b&gt;" in page and "<b>" not in page and page.count("<svg") >= 9
    assert "Regimes" not in page and "seed: 1" in page
    texts = {"".join(node.itertext()).strip() for node in Xml.parse("out/figures/slice-1.svg").iter()}
    assert {NASTY, "rho", "y", "truth"} <= texts
    write("paper.tex", r"\documentclass{article}\begin{document}\input{out/table.tex}\end{document}")
    subprocess.run(["pdflatex", "-halt-on-error", "paper.tex"], check=True, stdin=subprocess.DEVNULL)


def test_the_painting_report_has_regimes():
    simsurf("run", "santos2016-painting", "--out", "out")
    assert "regime 4</" in open_in_chromium("out/report.html")


def test_reports_on_data():
    x = np.random.default_rng(1).uniform(size=(60, 2))
    data = save("d.csv", ["<i>a</i>", "b", "y"], np.c_[x, x[:, 0] + x[:, 1] ** 2])
    simsurf("validate", data, "--model", "kriging", "--model", "cart", "--report", "--svg")
    page = open_in_chromium("report.html")
    assert "Sobol indices of kriging" in page and "<i>" not in page and Path("report-figures/ranking.svg").exists()


def test_without_gnuplot_the_tables_remain():
    simsurf("run", write("s.yaml", SMALL), "--out", "out", env={**os.environ, "PATH": "/nowhere"})
    page = Path("out/report.html").read_text()
    assert "gnuplot is not installed" in page and "<table>" in page
