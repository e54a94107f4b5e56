"""Runs the code blocks of a page of the manual as they are printed, and copies the pictures that they draw.

A block whose first line is a comment with a file's name is saved as that file. The `sh` blocks run in bash, and the
`python` blocks in one interpreter. A `text` block quotes what the blocks before it printed.
"""
import argparse
import contextlib
import io
import os
import re
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Collection
from dataclasses import dataclass
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
TASK_PAGES = [ROOT / "README.md", ROOT / "docs/tutorial.md", *sorted(ROOT.glob("docs/guides/*.md"))]
BLOCK = re.compile(r"(?:<!-- needs (\w+) -->\n)?^```(\w*)\n(.*?)^```", re.S | re.M)
FILE_NAME = re.compile(r"(?:#|//) ([\w./-]+\.\w+)\n")
PICTURE = re.compile(r"<!-- drawn as (\S+) -->\n!\[[^\]]*\]\(([^)]+)\)")
NUMBER = re.compile(r"[-+−]?\d[\d,.]*(?:e[-+]?\d+)?")
# These build and test the project, which is what is going on when the tests call this.
PROJECT_COMMANDS = ("scripts/", "export ")


@dataclass
class Block:
    needs: str
    language: str
    code: str


def blocks_of(page: Path) -> list[Block]:
    return [Block(*found) for found in BLOCK.findall(page.read_text())]


def pictures_of(page: Path) -> list[tuple[Path, Path]]:
    """Each figure that the page's commands draw, with its copy in the manual."""
    return [(Path(drawn), page.parent / kept) for drawn, kept in PICTURE.findall(page.read_text())]


def wording(text: str) -> str:
    """Without numbers, whose last digits depend on the processor, and without layout."""
    return " ".join(NUMBER.sub("#", text).split())


def output_of(*words: str) -> str:
    done = subprocess.run(words, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True)
    if done.returncode != 0:
        raise AssertionError(f"{words[-1]}\nended with {done.returncode}:\n{done.stdout}")
    return done.stdout


def run_page(page: Path, available: Collection[str] = ()) -> str:
    """Runs a page in the current folder, and returns what it printed. A block that needs more is passed over."""
    names: dict[str, object] = {"__name__": "__main__"}
    printed = ""
    for block in blocks_of(page):
        if block.needs and block.needs not in available:
            continue
        if named := FILE_NAME.match(block.code):
            Path(named[1]).parent.mkdir(parents=True, exist_ok=True)
            Path(named[1]).write_text(block.code)
        elif block.language == "sh":
            lines = [line for line in block.code.splitlines() if not line.startswith(PROJECT_COMMANDS)]
            printed += output_of("bash", "-euo", "pipefail", "-c", "\n".join(lines))
        elif block.language == "python":
            with contextlib.redirect_stdout(io.StringIO()) as output:
                exec(compile(block.code, page.name, "exec"), names)
            printed += output.getvalue()
        elif block.language == "r":
            printed += output_of("Rscript", "-e", block.code)
        elif block.language == "text":
            for piece in re.split(r"…|\n", block.code):
                assert wording(piece) in wording(printed), f"{page.name} quotes {piece!r}, but printed:\n{printed}"
        else:
            raise AssertionError(f"{page.name} has a block that cannot be run; name its file:\n{block.code}")
    for drawn, _ in pictures_of(page):
        assert drawn.exists(), f"{page.name} does not draw {drawn}, but {sorted(map(str, Path().rglob('*.svg')))}"
    return printed


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("pages", nargs="*", type=Path, default=TASK_PAGES)
    parser.add_argument("--pictures", action="store_true", help="replace the pictures in docs/pictures")
    parser.add_argument("--has", action="append", default=[], help="also run the blocks that need this")
    arguments = parser.parse_args()
    os.environ["PATH"] = f"{Path(sys.executable).parent}:{os.environ['PATH']}"
    for page in [page.resolve() for page in arguments.pages]:
        with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
            shutil.copytree(ROOT / "examples", "examples")
            print(run_page(page, arguments.has))
            for drawn, kept in pictures_of(page) if arguments.pictures else []:
                shutil.copyfile(drawn, kept)


if __name__ == "__main__":
    main()
