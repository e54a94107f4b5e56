"""The library's messages name the program's flags. Python's callers know them as keywords."""
import contextvars
import re

SWITCHES = ("accept-changes", "anywhere", "deterministic", "intervals", "retry-failed")
KEYWORDS = ("categorical", "decimal", "fix", "ignore", "inputs", "integer", "linear", "log", "out", "range",
            "replications", "response", "set", "sheet", "starts", "subject-to", "threads", "time-limit", "warm-up",
            "workers", "drop", "join", "long", "on", "replications-across", "time", "baseline", "by", "paired-by")
PHRASES = [
    (r"--set 'sweep=\[\]'", 'set={"sweep": []}'),
    (r"`simsurf fit DATA.csv --model (\w+)`", r'simsurf.fit(data, model="\1")'),
    (r"`simsurf (fit|run|study|validate)`", r"simsurf.\1()"),
    (r"--ignore (this column|the others)", r"leave \1 out with ignore="),
    (r"--fix some ", "use fix= on some "),
    (r"--linear ('.*') undoes", r"linear=\1 undoes"),
    (r"with --integer (.+)$", r"with integer='\1'"),
    (r"--(range|decimal) (any|point|comma)\b", r"\1='\2'"),
    (r"--(replications|warm-up) N\b", lambda found: f"{found[1].replace('-', '_')}=N"),
    (r"--paired-by ('.*')", r"paired_by=\1"),
    (r"--ratio\b", "ratios"),
    (r"--distribution\b", "distributions="),
    (r"--plugin\b", "simsurf.load_plugin()"),
    (rf"--({'|'.join(SWITCHES)})(?![\w-])", lambda found: f"{found[1].replace('-', '_')}=True"),
    (rf"--({'|'.join(KEYWORDS)})(?![\w-])", lambda found: f"{found[1].replace('-', '_')}="),
]
# What a model said, or how it was started, is quoted as it is.
QUOTED = re.compile(r"(the command `[^`]*`|Traceback \(most recent call last\).*|The end of its stderr:.*)", re.S)

# The library knows only that a function's digest has changed. This says which of its parts did.
CHANGES = contextvars.ContextVar("changes", default="the function changed")


def with_keywords(message: str) -> str:
    pieces = QUOTED.split(message)
    for k in range(0, len(pieces), 2):
        for pattern, replacement in PHRASES:
            pieces[k] = re.sub(pattern, replacement, pieces[k])  # type: ignore[call-overload]
    return "".join(pieces)
