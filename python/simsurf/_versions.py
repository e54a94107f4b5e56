"""Which version of a function an output folder's runs belong to. The store keeps each version's runs apart."""
import json
from pathlib import Path
from typing import Any, Iterable, Mapping

from ._common import InputError
from ._first_digest import first_digest
from ._reach import Reach
from ._sources import short_digest

MOST_NAMED = 8
MOST_RELEASED_LEVELS = 100


def listed(names: Iterable[str]) -> str:
    ordered = sorted(names)
    more = len(ordered) - MOST_NAMED
    return ", ".join(ordered[:MOST_NAMED]) + (f" and {more} more" if more > 0 else "")


class Version:
    """`code` names it to the store. A note beside the store has each version's parts, so that a change can be named."""

    def __init__(self, function: Any, out: str) -> None:
        self.note = Path(out, "responses.json")
        try:
            self.known: dict[str, Any] = json.loads(self.note.read_text()) if self.note.exists() else {}
        except ValueError:
            raise InputError(f"{self.note} is damaged; restore it, or delete it") from None
        self.reach = Reach(function)
        self.doubts: list[str] = []
        if self.reach.unseen:
            self.doubts.append(f"{listed(self.reach.unseen)} could not be looked at for changes")
        if self.known and "versions" not in self.known:
            self.known["has_first_digests"] = True
        self.versions: dict[str, dict[str, str]] = self.known.get("versions", {})
        same = [code for code, parts in self.versions.items() if parts == self.reach.parts]
        self.code = same[0] if same else self._new_code(function)

    def _new_code(self, function: Any) -> str:
        """In a folder that an earlier release wrote, its digest finds the runs. That stands for one version only."""
        if self.known.get("has_first_digests"):
            code, seen = first_digest(function)
            if code not in self.versions:
                missed = {*(one.__qualname__ for one in self.reach.functions if id(one) not in seen),
                          *self.reach.imported_late}
                self.doubts += [f"the release that stored them did not look at {listed(missed)}"] if missed else []
                return code
        return short_digest(json.dumps(self.reach.parts, sort_keys=True))

    def as_stored(self, inputs: Mapping[str, Any]) -> Mapping[str, Any]:
        """An earlier release took a range with a step as a category. In its folders that stays so, since a new kind of
        input would be a new question, with new runs."""
        def was_category(given: Any) -> bool:
            return isinstance(given, range) and given.step != 1 and 1 < len(given) <= MOST_RELEASED_LEVELS
        if not self.known.get("has_first_digests"):
            return inputs
        return {name: {"levels": list(given)} if was_category(given) else given for name, given in inputs.items()}

    def changes(self) -> str:
        """Since the last study in this folder, as in "RATE, helper.py changed"."""
        before, now = self.versions.get(self.known.get("code", "")), self.reach.parts
        edited = [name for name in now if before and before.get(name, now[name]) != now[name]]
        text = f"{listed(edited or set(now) ^ set(before or now)) or 'the function'} changed"
        return f"{text} ({listed(self.reach.unseen)} could not be looked at)" if self.reach.unseen else text

    def responses(self, accept_changes: bool) -> list[str]:
        """A study that resumes should not call the function only to learn what it returns."""
        return list(self.known.get("responses", [])) if self.known.get("code") == self.code or accept_changes else []

    def save(self, responses: list[str]) -> None:
        versions = {**self.versions, self.code: self.reach.parts}
        text = json.dumps({**self.known, "code": self.code, "responses": responses, "versions": versions})
        draft = self.note.with_suffix(".draft")
        try:
            self.note.parent.mkdir(parents=True, exist_ok=True)
            draft.write_text(text)
            draft.replace(self.note)
        except OSError as error:
            raise InputError(f"cannot write to {self.note.parent} ({error.strerror}); give another out=") from None

    def reuse_warnings(self) -> list[str]:
        return [f"stored runs were used, but {doubt}. After a change there, give a new out=" for doubt in self.doubts]
