"""Prints docs/reference.md from the program's own help and declared options."""
import os
import re
import subprocess
from pathlib import Path

SIMSURF = os.environ.get("SIMSURF", str(Path(__file__).resolve().parent.parent / "build/simsurf"))
INTRODUCTION = """\
# Reference

What `simsurf COMMAND --help` and `simsurf describe NAME` print, gathered by `scripts/reference.py`.

[Commands](#commands) · [Spec keys](#spec-keys) · [Simulators](#simulators) · [Designs](#designs) ·
[Metamodels](#metamodels)

## Commands

Data goes to stdout, and progress and messages to stderr. The exit code is 0 when done, 1 if the work failed, and 2 if
the input or usage is wrong. Every command takes `--threads N`, `--plugin FILE` and `--help`.
"""


def ask(*words: str) -> str:
    return subprocess.run([SIMSURF, *words], check=True, capture_output=True, text=True).stdout


def table(header: list[str], rows: list[list[str]]) -> str:
    lines = [header, ["---"] * len(header), *rows] if rows else []
    return "".join("| " + " | ".join(cell.replace("|", "\\|") for cell in line) + " |\n" for line in lines)


def names_under(heading: str, text: str) -> list[str]:
    return re.findall(r"^  (\S+)", text.split(heading + ":\n")[1].split("\n\n")[0], re.M)


def command(name: str) -> str:
    usage, summary, *_, flags = ask(name, "--help").split("\n\n")
    found = re.findall(r"^  (--\S+(?: [A-Z[][A-Z/=\]]*)?) +(.*)", flags, re.M)
    rows = [[f"`{flag}`", meaning] for flag, meaning in found]
    return f"### `{usage.removeprefix('Usage: ').strip()}`\n\n{summary}\n\n" + table(["flag", "meaning"], rows[:-3])


def options(description: str) -> str:
    found = re.findall(r"^  (\S+)  \((.*)\)\n +(.*)", description, re.M)
    return table(["key", "value", "meaning"], [[f"`{key}`", rule, meaning] for key, rule, meaning in found])


def component(name: str) -> str:
    description = ask("describe", name)
    return f"### `{name}`\n\n{description.splitlines()[0].split('): ', 1)[1]}\n\n" + options(description)


def main() -> None:
    parts = [INTRODUCTION, *map(command, names_under("Commands", ask("--help")))]
    parts += ["## Spec keys", options(ask("describe", "spec"))]
    for kind in ("simulators", "designs", "metamodels"):
        parts += [f"## {kind.capitalize()}", *map(component, names_under(kind, ask("list")))]
    print("\n\n".join(part.strip() for part in parts))


if __name__ == "__main__":
    main()
