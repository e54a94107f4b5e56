"""A study whose runs the caller makes."""
import os
import tempfile
from typing import Any, Mapping, Sequence

import pandas as pd

from . import _core
from ._common import InputError, Names, PathLike, level_text, names, thread_count, warn
from ._frames import Input, as_frame, from_sheet
from ._scenarios import with_scenarios
from ._specs import Spec, described_inputs, located, spare_name
from ._study import Result, result_of, with_default_design
from ._uncertain import described_uncertain


class Study:
    """Gives out runs as tickets, and takes their results: in any order, in parts, and in later sessions.

        study = simsurf.Study(inputs={"heat": (20, 90)}, responses=["y"], goal={"maximize": "y", "runs": 60}, out="lab")
        while not (todo := study.ask(8)).empty:
            study.tell(todo.assign(y=measure(todo)))
        study.result()

    Give `inputs` and `responses`, or a `spec`. The other arguments are those of `simsurf.study`. All that it knows is
    in the folder `out`, which `simsurf ask` and `simsurf tell` may use too; without one, it lasts as long as this
    object.
    """

    def __init__(self, spec: Spec | None = None, inputs: Mapping[str, Any] | None = None, *, responses: Names = None,
                 out: PathLike | None = None, fit: bool = True, threads: int | None = None,
                 set: Mapping[str, Any] | None = None, **keys: Any) -> None:
        if (spec is None) == (inputs is None) or (spec is not None and responses is not None):
            raise InputError('give either a spec, or inputs and responses, as in inputs={"price": (1, 5)}')
        self._scratch = None if out else tempfile.TemporaryDirectory()
        folder = os.path.abspath(self._scratch.name if self._scratch else out or "")
        if "uncertain" in keys:
            keys["uncertain"] = described_uncertain(keys["uncertain"], folder)
        if inputs is not None and "scenarios" in keys:
            inputs, keys["scenarios"] = with_scenarios(inputs, keys["scenarios"])
        described, self._levels = described_inputs(inputs or {})
        if spec is None:
            simulator = {"type": "external", "inputs": described,
                         "responses": names(responses) or [spare_name(described)]}
            spec, keys = with_default_design({"name": "study", **keys, "simulator": simulator}, described), {}
        self._fit = fit
        self._desk = _core.Desk(*located(spec, {**keys, **(set or {})}), folder, thread_count(threads))
        warn(self._desk.warnings)

    def ask(self, count: int = 1, *, new: bool = False, retry_failed: bool = False) -> pd.DataFrame:
        """Up to `count` tickets, with the columns ticket, the inputs, replication and seed; none once it is done.

        Those that are still open come first, unless `new`. `retry_failed` opens those that failed again.
        """
        if count < 1:
            raise InputError(f"count is {count}; ask for at least one ticket")
        inputs, sheet = self._desk.ask(count, new, retry_failed)
        return from_sheet(sheet, [Input(*fields) for fields in inputs], self._levels).astype({"ticket": int})

    def tell(self, results: Any = None, *, failed: Sequence[int] = (), give_back: Sequence[int] = ()) -> None:
        """Takes a table with the column ticket and one for each response; or, if any row is wrong, none of it.

        A row whose responses are all NaN is a failed run, and a column cause may say why. Tickets may also be listed
        as `failed`, or be given back for `ask(new=True)` to give again.
        """
        text = ""
        if results is not None and len(results) > 0:
            frame = as_frame(results)
            frame = frame.reset_index() if frame.index.name == "ticket" and "ticket" not in frame else frame
            cells = {name: column.map(lambda value: "NaN" if pd.isna(value) is True else level_text(value))
                     for name, column in frame.astype(object).items()}
            cells |= {name: column.astype(int) for name, column in frame.items()
                      if column.dtype == bool and name not in self._levels}
            # Each row keeps to one line, so that a message can name it.
            text = pd.DataFrame(cells).replace(r"[\r\n]+", " ", regex=True).to_csv(index=False)
        self._desk.tell(text, [int(ticket) for ticket in failed], [int(ticket) for ticket in give_back], self._fit)

    def result(self) -> Result:
        """The answer, as `simsurf.study` gives it, once `ask` has no more tickets."""
        return result_of(self._desk.result(self._fit), self._levels)
