"""Runs clang-tidy on every source file, except those that passed before with the same content."""
import hashlib
import json
import os
import shlex
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
PASSED = Path(os.environ.get("XDG_CACHE_HOME", Path.home() / ".cache")) / "simsurf-tidy"
TOOL = subprocess.run(["clang-tidy", "--version"], capture_output=True, check=True).stdout.split(b"Host")[0]


def content_key(source: str, flags: list[str]) -> str:
    """A digest of the linter, its settings, the flags and every file that the source includes."""
    listing = subprocess.run(["c++", "-M", *flags, source], capture_output=True, check=True, text=True).stdout
    digest = hashlib.sha256(TOOL + (ROOT / ".clang-tidy").read_bytes())
    digest.update(" ".join(flags).replace(str(ROOT), "").encode())
    for name in shlex.split(listing.replace("\\\n", " "))[1:]:
        digest.update(Path(name).read_bytes())
    return digest.hexdigest()


def passes(source: str, flags: list[str]) -> bool:
    stamp = PASSED / content_key(source, flags)
    if stamp.exists():
        return True
    result = subprocess.run(["clang-tidy", "--quiet", f"--config-file={ROOT}/.clang-tidy", source, "--", *flags, "-w"],
                            capture_output=True, text=True)
    if result.returncode == 0:
        stamp.touch()
    else:
        print(result.stdout or result.stderr, flush=True)
    return result.returncode == 0


def main() -> int:
    PASSED.mkdir(parents=True, exist_ok=True)
    jobs = {}
    for entry in json.loads((Path(sys.argv[1]) / "compile_commands.json").read_text()):
        words = shlex.split(entry["command"])
        jobs[entry["file"]] = [word for word in words[1:words.index("-o")] if not word.startswith("-f")]
    # The examples are built outside the tree, with the same headers as the program.
    for example in ROOT.glob("examples/*/*.cpp"):
        jobs[str(example)] = next(flags for file, flags in jobs.items() if "cli" in file.removeprefix(str(ROOT)))
    with ThreadPoolExecutor(len(os.sched_getaffinity(0))) as pool:
        failures = list(pool.map(passes, jobs, jobs.values())).count(False)
    print(f"clang-tidy: {len(jobs)} files, {failures} with findings")
    return 1 if failures else 0


if __name__ == "__main__":
    sys.exit(main())
