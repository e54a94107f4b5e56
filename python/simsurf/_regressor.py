"""A scikit-learn estimator."""
import warnings
from typing import Any

import numpy as np
import pandas as pd
from sklearn.base import BaseEstimator, RegressorMixin
from sklearn.utils import validation

from ._common import SimsurfWarning
from ._frames import Floats
from ._model import Settings, fit


class Regressor(RegressorMixin, BaseEstimator):  # type: ignore[misc]
    """Any of the metamodels. Rows with equal inputs are replications, and a DataFrame may have categories.

    After `fit`, `model_` is the fitted `Model`, whose inputs are named x1, x2 and so on.
    """

    def __init__(self, model: Settings = "auto", range: str = "auto", random_state: int | None = 1) -> None:
        self.model, self.range, self.random_state = model, range, random_state

    def _validated(self, *arrays: Any, **options: Any) -> Any:
        if hasattr(validation, "validate_data"):
            return validation.validate_data(self, *arrays, **options)
        return self._validate_data(*arrays, **options)

    def _points(self, X: Any, first: bool) -> pd.DataFrame:
        has_categories = isinstance(X, pd.DataFrame) and any(kind.kind not in "iuf" for kind in X.dtypes)
        array = self._validated(X, reset=first, dtype=None if has_categories else float,
                                ensure_min_samples=3 if first else 1)
        frame = X if has_categories else pd.DataFrame(array)
        return frame.set_axis([f"x{j + 1}" for j in np.arange(frame.shape[1])], axis=1)

    def fit(self, X: Any, y: Any) -> "Regressor":
        if y is None:
            raise ValueError("Regressor requires y to be passed, but the target y is None")
        points = self._points(X, True)
        values = validation.check_array(validation.column_or_1d(y, warn=True), ensure_2d=False, dtype=float)
        self.model_ = fit(points, values, model=self.model, range=self.range, seed=self.random_state or 0)
        return self

    def predict(self, X: Any, return_std: bool = False) -> Floats | tuple[Floats, Floats]:
        """With `return_std`, also the standard deviation of the predicted mean."""
        validation.check_is_fitted(self)
        with warnings.catch_warnings():
            # Every fold of a cross-validation has points a little outside the others' range.
            warnings.filterwarnings("ignore", "extrapolation", SimsurfWarning)
            found = self.model_.predict(self._points(X, False), mean_only=not return_std)
        if return_std and "sd" not in found:
            raise ValueError(f"the model {self.model} has no standard deviations; use auto or kriging")
        means = np.asarray(found["prediction"])
        return (means, np.asarray(found["sd"])) if return_std else means
