"""The report and the tables, in the programs that read them."""
import base64
import json
import os
import pty
import re
import subprocess
import xml.etree.ElementTree as Xml
import zlib
from pathlib import Path

import numpy as np
import pytest

from conftest import SIMSURF, SMALL, rows, save, simsurf, write

NASTY = "<b>a&b_c%</b> $x^{2}\\ `touch hit` '@é ρ 雪 #~"


def open_in_chromium(file, has_script=False):
    """The page as the browser built it. A script error or a blocked request would be logged to the console."""
    flags = ["--headless", "--disable-gpu", "--disable-quic", "--no-first-run", "--disable-background-networking",
             "--disable-component-update", "--disable-sync", "--enable-logging=stderr", "--user-data-dir=profile"]
    flags += ["--no-sandbox"] if os.geteuid() == 0 else []
    done = subprocess.run(["chromium", *flags, "--dump-dom", Path(file).resolve().as_uri()], capture_output=True,
                          text=True, check=True, timeout=120)
    assert "CONSOLE" not in done.stderr
    page, scripts = re.subn(r"<script>.*?</script>", "", done.stdout, flags=re.S)
    assert bool(scripts) == has_script and not re.search(r"\b(src|href)=\"(?!#|data:)", page)
    return page


def test_names_stay_text_in_html_svg_and_latex():
    named = f"name: {json.dumps(NASTY, ensure_ascii=False)}\n" + SMALL.replace(
        "wls]", f"{{type: wls, label: {json.dumps(NASTY, ensure_ascii=False)}}}]")
    simsurf("run", write("s.yaml", named), "--out", "out")
    simsurf("report", "out", "--svg")
    page = open_in_chromium("out/report.html")
    assert "&lt;b&gt;a&amp;b_c%&lt;/b&gt;" in page and "<b>" not in page and page.count("<svg") >= 9
    assert " had the least relative error (RERMSE) in 2 of 2 cells" in page and "The true surface" in page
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


MOVE = """<script>
const seen = () => ({curve: document.querySelector("#profiler .curve").getAttribute("d"),
                     reading: document.querySelector("#profiler .reading output").textContent,
                     labels: [...document.querySelectorAll("#profiler label")]
                       .map(label => label.firstChild.textContent)});
const before = seen();
for (const control of document.querySelectorAll("#profiler input, #profiler select")) {
  control.value = 2;
  control.dispatchEvent(new Event("input"));
}
document.title = btoa(JSON.stringify([before, seen()]));
</script>"""


def test_the_profiler_follows_its_sliders_and_agrees_with_predict():
    chance, odd = np.random.default_rng(1), "</script><b>"
    x = chance.uniform(size=(60, 2))
    write(
        "d.csv", f"a,{odd},kind,{odd}y\n" +
        "".join(f"{a},{b},{'pqr'[k % 3]}{odd},{3 * a * a + a * b + k % 3 + chance.normal(0, 0.05)}\n"
                for k, (a, b) in enumerate(x)))
    simsurf("fit", "d.csv", "--out", "m")
    simsurf("report", "m", "--out", "r.html", "--minimize", f"{odd}y", "--subject-to", "a >= 0.5")
    page = open_in_chromium(write("moved.html", Path("r.html").read_text() + MOVE), has_script=True)
    assert "<b>y" not in page and "&lt;/script&gt;&lt;b&gt;y" in page and "The lowest" in page and "<image" in page
    before, after = json.loads(base64.b64decode(re.search("<title>(.*?)</title>", page)[1]))
    assert before["curve"] != after["curve"]
    values = dict(label.split(" = ") for label in after["labels"] if " = " in label)
    write("q.csv", f"a,{odd},kind\n{values['a']},{values[odd]},r{odd}\n")
    expected = rows(simsurf("predict", "m", "q.csv").stdout)[0]
    mean, lower, upper = (float(expected[name]) for name in ("prediction", "lower_95", "upper_95"))
    assert [float(text) for text in re.findall(r"[-\d.]+", after["reading"])] == pytest.approx(
        [mean, lower, upper], abs=(upper - lower) / 19)


def test_a_report_of_a_million_runs_is_small():
    write(
        "s.yaml", "simulator: {type: griewank, dimension: 4}\ndesign: {type: sobol, points: 50000}\nreplications: 20\n"
        "metamodels: [polynomial]\n")
    simsurf("study", "s.yaml", "--out", "out")
    assert Path("out/report.html").stat().st_size < 5e6


def test_a_terminal_gets_at_most_80_columns():
    x = np.random.default_rng(1).uniform(size=(40, 9))
    save("d.csv", [f"a_long_name_{j}" for j in range(9)] + ["y"], np.c_[x, x.sum(1)])
    for words in (["fit", "d.csv", "--out", "m"], ["optimize", "m"], ["validate", "d.csv", "--model", "cart"],
                  ["run", write("s.yaml", SMALL)]):
        near, far = pty.openpty()
        subprocess.run([SIMSURF, *words], stdout=far, stderr=subprocess.DEVNULL, check=True)
        lines = os.read(near, 1 << 16).decode().splitlines()
        assert len(lines) > 1 and max(map(len, lines)) <= 80


def figure_parts(path):
    """Each label with its place, and the drawings."""
    nodes = list(Xml.parse(path).iter())
    labels = [(node.text, *map(float, re.findall(r"[\d.]+", node.get("transform"))[:2]))
              for node in nodes if node.tag.endswith("text")]
    return labels, [node for node in nodes if node.tag.endswith(("path", "image"))]


def reader_of_axis(labels, axis):
    """What value a pixel stands for, as a person would read it from the ticks."""
    numbers = [(float(text), place) for text, *place in labels if re.fullmatch(r"[-\d.e+]+", text)]
    across = min(place[0] for _, place in numbers) if axis == 1 else max(place[1] for _, place in numbers)
    ticks = np.array([(place[axis], value) for value, place in numbers if place[1 - axis] == across])
    assert len(ticks) >= 3
    return np.poly1d(np.polyfit(ticks[:, 0], ticks[:, 1], 1))


def test_figures_need_no_other_program_and_show_the_fitted_function():
    x = np.random.default_rng(1).uniform([2, 0], [6, 1], size=(60, 2))
    simsurf("fit", save("d.csv", ["a", "b", "y"], np.c_[x, 10 * x[:, 0] + 30 * x[:, 1]]), "--out", "m")
    simsurf("report", "m", "--out", "r.html", "--svg", env={**os.environ, "PATH": "/nowhere"})
    figures = [figure_parts(path) for path in Path().glob("**/*.svg")]
    maps = [(labels, node) for labels, nodes in figures for node in nodes if node.tag.endswith("image")]
    png = base64.b64decode(maps[0][1].get("{http://www.w3.org/1999/xlink}href").split(",")[1], validate=True)
    side, packed = int.from_bytes(png[16:20], "big"), png[41:-16]
    assert png[:8] == b"\x89PNG\r\n\x1a\n" and zlib.crc32(png[37:-16]) == int.from_bytes(png[-16:-12], "big")
    green = np.frombuffer(zlib.decompress(packed), np.uint8).reshape(side, -1)[:, 2::3].astype(int)
    # The palette's green grows with the value, and the first row is the top.
    assert (np.diff(green, axis=1) >= 0).all() and (np.diff(green, axis=0) <= 0).all() and len(np.unique(green)) > 5

    slopes = []
    for labels, nodes in figures:
        for node in nodes:
            if node.get("stroke") == "#0072B2" and node.get("fill") == "none" and "a" in [text for text, *_ in labels]:
                pixels = np.array([pair.split(",") for pair in node.get("d")[1:].split()], dtype=float)
                slopes.append(np.polyfit(reader_of_axis(labels, 0)(pixels[:, 0]),
                                         reader_of_axis(labels, 1)(pixels[:, 1]), 1)[0])
    assert slopes == [pytest.approx(10, rel=0.01)]
