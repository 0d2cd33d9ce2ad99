"""The peers' side of the rows with constraints or images."""

import json
import math
from collections.abc import Callable

import cvxopt
import numpy as np
import scipy.optimize
import scipy.sparse
from skimage.restoration import denoise_tv_chambolle

from cases import Array, Case, recorded_x, require_small, saved, scattered, timed


def noisy_image(rows: int, cols: int) -> Case:
    """Overlapping discs on a ramp, with noise of deviation 0.1."""
    random = np.random.default_rng(1)
    i, j = np.mgrid[:rows, :cols]
    image = 0.2 + 0.3 * j / cols
    for _ in range(40):
        row, col, radius, level = random.random(4)
        image[np.hypot(i / rows - row, j / cols - col) < 0.02 + 0.15 * radius] = level
    saved("image.npy", image + 0.1 * random.standard_normal(image.shape))
    return Case()


def denoising(side: int, strength: float) -> Case:
    noisy_image(side, side)
    image = np.load("image.npy")

    def value(x: Array) -> float:
        down, along = np.diff(x, axis=0, append=x[-1:]), np.diff(x, axis=1, append=x[:, -1:])
        return ((x - image) ** 2).sum() / 2 + strength * np.hypot(down, along).sum()

    def steps(count: int) -> Callable[[], Array]:
        return lambda: denoise_tv_chambolle(image, weight=strength, eps=0, max_num_iter=count)

    return Case({f"{count}": timed(steps(count), value) for count in (200, 2000)})


def portfolio(n: int) -> Case:
    """Ten factors, a cap of 20/n on each asset, and a least return that three quarters of the assets miss."""
    random = np.random.default_rng(1)
    factors = 0.06 * random.standard_normal((n, 10)) + np.eye(1, 10) * 0.15
    q = saved("Q.npy", factors @ factors.T + np.diag(random.uniform(0.1, 0.3, n) ** 2))
    returns = saved("returns.npy", 0.02 + 0.3 * factors[:, 0] + 0.02 * random.standard_normal(n))
    cap, least = 20 / n, float(np.quantile(returns, 0.75))
    identity = cvxopt.spmatrix(1.0, range(n), range(n))
    rows = cvxopt.sparse([-identity, identity, cvxopt.matrix(-returns).T])
    limits = cvxopt.matrix(np.concatenate([np.zeros(n), np.full(n, cap), [-least]]))
    arguments = cvxopt.matrix(2 * q), cvxopt.matrix(np.zeros(n)), rows, limits, cvxopt.matrix(np.ones((1, n))), cvxopt.matrix(1.0)
    # The default abstol of 1e-7 would leave so small a variance with four digits.
    options = {"show_progress": False, "abstol": 0.0, "reltol": 1e-6}
    solve = timed(lambda: cvxopt.solvers.qp(*arguments, options=options), lambda result: result["primal objective"])
    return Case({"qp": solve}, {"cap": cap, "least": least})


def design() -> Case:
    """Solves the design that the command has saved, from the centre of its box."""
    with open("design.json", encoding="utf-8") as file:
        problem = json.load(file)

    def compiled(text: str) -> Callable[[Array], float | list[float]]:
        formula = eval(f"lambda {', '.join(problem['Variables'])}: {text.replace('^', '**')}", dict(vars(math)))
        return lambda x: formula(*x.tolist())

    objective, rows = compiled(problem["Objective"]), compiled(f"[{', '.join(problem['Nonnegative'])}]")
    bounds = list(zip(problem["Lower"], problem["Upper"]))

    def slsqp() -> scipy.optimize.OptimizeResult:
        # Its ftol is absolute.
        constraints, options = {"type": "ineq", "fun": rows}, {"ftol": 1e-6 * min(1, problem["Minimum"])}
        centre = np.mean(bounds, axis=1)
        return scipy.optimize.minimize(objective, centre, method="SLSQP", bounds=bounds, constraints=constraints, options=options)

    return Case({"slsqp": timed(slsqp, lambda result: result.fun)})


def sparse_constraints(m: int, n: int) -> Case:
    """The nearest point with Ax ≤ b and x ≥ 0. The target is made from the answer and its multipliers, so those are known."""
    random = np.random.default_rng(1)
    a = scattered(random, m, n, 5 * n)
    scipy.sparse.save_npz("A.npz", a, compressed=False)
    free, slack = random.standard_normal(n), random.standard_normal(m)
    answer = np.maximum(free, 0)
    saved("b.npy", a @ answer + np.maximum(slack, 0))
    target = saved("target.npy", free + a.T @ np.maximum(-slack, 0))

    def checked_value(x: Array) -> float:
        require_small("the largest distance from the planted answer", np.abs(x - answer).max())
        return ((x - target) ** 2).sum() / 2

    return Case({"check": timed(recorded_x, checked_value)})
