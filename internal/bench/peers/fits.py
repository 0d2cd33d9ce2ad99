"""The peers' side of the rows with curve fits."""

import json
from typing import Any

import numpy as np
import scipy.optimize

from cases import Array, Case, recorded_x, timed


def curve(rows: int) -> Case:
    """Samples the model of model.json at even times from 0 to 10, and adds noise of 0.1."""
    with open("model.json") as file:
        model: dict[str, Any] = json.load(file)
    function = eval(f"lambda t, {', '.join(model['Variables'])}: {model['Formula'].replace('^', '**')}", vars(np))
    t = np.linspace(0, 10, rows)
    y = function(t, *model["Truth"]) + 0.1 * np.random.default_rng(1).standard_normal(rows)
    np.savetxt("curve.csv", np.column_stack([t, y]), delimiter=",", header="t,y", comments="")

    def solve(start: Array, method: str) -> float:
        return 2 * scipy.optimize.least_squares(lambda x: function(t, *x) - y, start, method=method).cost

    contenders = {method: timed(lambda method=method: solve(model["Start"], method), float) for method in ("trf", "lm")}
    return Case(contenders | {"check": timed(recorded_x, lambda x: solve(x, "lm"))})
