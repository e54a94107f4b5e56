"""Metamodels and decisions for stochastic simulation.

    result = simsurf.study(shop, inputs={"price": (1, 5)}, goal={"minimize": "loss", "runs": 300})
    model = simsurf.fit(frame, inputs=["price"], response="loss")
"""
from typing import TYPE_CHECKING, Any

from . import _before_loading  # noqa: F401
from . import _core
from ._common import InputError, SimsurfWarning, WorkError
from ._model import Model, fit, load, validate
from ._scenarios import scenarios
from ._specs import design, load_plugin, run, simulate
from ._study import Result, study
from ._tickets import Study

if TYPE_CHECKING:
    from ._regressor import Regressor

__version__: str = _core.version
__all__ = ["InputError", "Model", "Regressor", "Result", "SimsurfWarning", "Study", "WorkError", "design", "fit",
           "load", "load_plugin", "run", "scenarios", "simulate", "study", "validate"]


def __getattr__(name: str) -> Any:
    # scikit-learn is slow to import, and is needed for nothing else.
    if name == "Regressor":
        from ._regressor import Regressor
        return Regressor
    raise AttributeError(f"module 'simsurf' has no attribute {name!r}")
