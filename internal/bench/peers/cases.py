"""The peers' side of each row. A case saves its data in the working folder, for phirun to read."""

import json
import math
import subprocess
import time
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, TypeVar

import numpy as np
import numpy.typing as npt
import scipy.io
import scipy.optimize
import scipy.sparse
from scipy.linalg.blas import dsymv
from scipy.optimize._trustregion_exact import IterativeSubproblem
from sklearn.linear_model import Lasso

Array = npt.NDArray[np.float64]
Sparse = scipy.sparse.csr_matrix
Contender = Callable[[], dict[str, float]]
T = TypeVar("T")


@dataclass
class Case:
    contenders: dict[str, Contender] = field(default_factory=dict)
    facts: dict[str, float] = field(default_factory=dict)


def timed(work: Callable[[], T], answer: Callable[[T], Any] | None) -> Contender:
    """Times work, but not the computing of its answer."""

    def turn() -> dict[str, float]:
        began = time.perf_counter()
        outcome = work()
        seconds = time.perf_counter() - began
        return {"seconds": seconds} if answer is None else {"seconds": seconds, "answer": float(answer(outcome))}

    return turn


def in_r(script: str, *args: object) -> Contender:
    """Runs a script that prints its seconds and its answer."""

    def turn() -> dict[str, float]:
        command = ["Rscript", "-e", script.strip().replace("\n", "; "), *map(str, args)]
        output = subprocess.run(command, check=True, capture_output=True, text=True).stdout
        return dict(zip(("seconds", "answer"), map(float, output.split())))

    return turn


def saved(name: str, array: Array) -> Array:
    np.save(name, array)
    return array


def unit_vector(random: np.random.Generator, n: int) -> Array:
    x = random.standard_normal(n)
    return x / np.linalg.norm(x)


def dense_symmetric(random: np.random.Generator, n: int) -> Array:
    """Its eigenvalues fill −1 to 1."""
    a = random.standard_normal((n, n))
    return saved("Q.npy", (a + a.T) / math.sqrt(8 * n))


def scattered(random: np.random.Generator, m: int, n: int, nonzeros: int) -> Sparse:
    """Its entries lie anywhere, which is the worst pattern for the caches."""
    rows = np.sort(random.integers(m, size=nonzeros, dtype=np.int32))
    columns = random.integers(n, size=nonzeros, dtype=np.int32)
    return Sparse((random.standard_normal(nonzeros), (rows, columns)), shape=(m, n))


def sparse_symmetric(random: np.random.Generator, n: int, nonzeros: int) -> Sparse:
    a = scattered(random, n, n, nonzeros // 2) / math.sqrt(4 * nonzeros / n)
    q = a + a.T
    scipy.sparse.save_npz("Q.npz", q, compressed=False)
    return q


def psg(q: Array | Sparse, x: Array, steps: int, gamma: float) -> float:
    """Takes projected steps on ⟨x,Qx⟩ over the unit ball, and returns the least value."""
    best = math.inf
    for _ in range(steps):
        product = q @ x
        best = min(best, x @ product)
        x = x - 2 * gamma * product
        length = math.sqrt(x @ x)
        if length > 1:
            x /= length
    return min(best, x @ (q @ x))


def small(n: int, steps: int, gamma: float) -> Case:
    random = np.random.default_rng(1)
    q, x0 = dense_symmetric(random, n), saved("x0.npy", unit_vector(random, n))

    def loop() -> float:
        """psg with the adaptive rule and a trace."""
        x, a, af, g, epsilon = x0, 1.0, 1.0, gamma, 0.5 / gamma
        trace = []
        for _ in range(steps):
            product = q @ x
            trace.append((x @ product, a, g, x))
            x = x - product / (1 / (2 * g) + a - af)
            length = math.sqrt(x @ x)
            if length > 1:
                x /= length
            g = (g * (a - af) + 1) / (af + epsilon)
            a = -1 / (2 * g) + af + epsilon
        return x @ (q @ x)

    return Case({"loop": timed(loop, float)})


def dense(n: int, steps: int, gamma: float) -> Case:
    random = np.random.default_rng(1)
    q, x = dense_symmetric(random, n), saved("x0.npy", unit_vector(random, n))
    value = psg(q, x, steps, gamma)
    by_columns = q.T

    def matmul() -> None:
        for _ in range(steps):
            q @ x

    def symv(lower: int) -> None:
        for _ in range(steps):
            dsymv(1.0, by_columns, x, lower=lower)

    faster = min((0, 1), key=lambda lower: timed(lambda: symv(lower), None)()["seconds"])
    return Case({"matmul": timed(matmul, lambda _: value), "dsymv": timed(lambda: symv(faster), None)})


def sparse(n: int, steps: int, gamma: float) -> Case:
    random = np.random.default_rng(1)
    q, x0 = sparse_symmetric(random, n, 10 * n), saved("x0.npy", unit_vector(random, n))
    return Case({"loop": timed(lambda: psg(q, x0, steps, gamma), float)})


def ball(n: int) -> Case:
    random = np.random.default_rng(1)
    q, c = dense_symmetric(random, n), saved("c.npy", unit_vector(random, n) / 2)

    def value(x: Array) -> float:
        x = x / np.linalg.norm(x)
        return x @ q @ x + c @ x

    def eigh() -> Array:
        """Solves the secular equation ‖(Q + μI)⁻¹c/2‖ = 1."""
        values, vectors = np.linalg.eigh(q)
        half = vectors.T @ c / 2
        mu = scipy.optimize.brentq(
            lambda mu: np.linalg.norm(half / (values + mu)) - 1, -values[0] + abs(half[0]) / 2, -values[0] + 1
        )
        return vectors @ (-half / (values + mu))

    def trust_exact() -> Array:
        # With the default tolerances of 0.1 and 0.2 the value is right to two or three digits.
        problem = IterativeSubproblem(np.zeros(n), lambda _: 0.0, lambda _: c, lambda _: 2 * q, k_easy=1e-4, k_hard=1e-8)
        return problem.solve(1.0)[0]

    return Case({"eigh": timed(eigh, value), "trust-exact": timed(trust_exact, value)})


def correlated(random: np.random.Generator, m: int, n: int) -> Array:
    """Columns j and k have the correlation 0.6^|j − k|."""
    a = np.asfortranarray(random.standard_normal((m, n)))
    for j in range(1, n):
        a[:, j] = 0.6 * a[:, j - 1] + 0.8 * a[:, j]
    return a


def lasso(m: int, n: int, accuracy: float) -> Case:
    """A fiftieth of the columns matter, and the noise is a third of the signal."""
    random = np.random.default_rng(1)
    a = correlated(random, m, n)
    support = random.choice(n, max(1, n // 50), replace=False)
    signal = a[:, support] @ random.standard_normal(len(support))
    b = saved("b.npy", signal + np.linalg.norm(signal) / 3 * unit_vector(random, m))
    saved("A.npy", np.ascontiguousarray(a))
    strength = 0.01 * np.abs(a.T @ b).max() / m

    def value(x: Array) -> float:
        residual = a @ x - b
        return residual @ residual / (2 * m) + strength * np.abs(x).sum()

    def model(tol: float) -> Lasso:
        return Lasso(strength, fit_intercept=False, copy_X=False, tol=tol, max_iter=100_000)

    # scikit-learn gets the loosest tolerance at which it reaches the minimum.
    path, reached = model(1).set_params(warm_start=True), {}
    for tol in (1e-4, 1e-5, 1e-6, 1e-7, 1e-8):
        reached[tol] = value(path.set_params(tol=tol).fit(a, b).coef_)
    loosest = max(tol for tol in reached if reached[tol] <= min(reached.values()) * (1 + accuracy))
    return Case({"sklearn": timed(lambda: model(loosest).fit(a, b).coef_, value)}, {"lambda": strength, "tol": loosest})


def regression(m: int, n: int) -> Case:
    random = np.random.default_rng(1)
    a = saved("A.npy", random.standard_normal((m, n)))
    saved("b.npy", a @ unit_vector(random, n) + random.standard_normal(m))
    return Case()


def readers() -> Case:
    def checksum(a: Array | Sparse) -> float:
        m, n = a.shape
        return np.arange(1.0, m + 1) @ (a @ np.arange(1.0, n + 1))

    return Case(
        {
            "loadtxt": timed(lambda: np.loadtxt("table.csv", delimiter=","), checksum),
            "mmread": timed(lambda: scipy.io.mmread("matrix.mtx"), checksum),
        }
    )


def recorded_x() -> Array:
    with open("out/results.jsonl", encoding="utf-8") as records:
        return np.array(json.loads(records.readline())["x"], dtype=np.float64)


def require_small(what: str, size: float) -> None:
    if not size <= 1e-5:
        raise ValueError(f"phirun's answer is not optimal: {what} is {size:.3g}")


def sparse_quadratic(n: int, nonzeros: int) -> Case:
    random = np.random.default_rng(1)
    q, c = sparse_symmetric(random, n, nonzeros), saved("c.npy", 2 * unit_vector(random, n))

    def checked_value(x: Array) -> float:
        slope = 2 * (q @ x) + c
        require_small("the distance from the sphere", abs(np.linalg.norm(x) - 1))
        require_small("the angle between x and −slope", float(np.linalg.norm(x + slope / np.linalg.norm(slope))))
        return x @ (slope + c) / 2

    return Case({"check": timed(recorded_x, checked_value)})


def sparse_regression(m: int, n: int, nonzeros: int) -> Case:
    random = np.random.default_rng(1)
    a = scattered(random, m, n, nonzeros)
    scipy.sparse.save_npz("A.npz", a, compressed=False)
    truth = random.standard_normal(n) * (random.random(n) < 0.001)
    b = saved("b.npy", a @ truth + 0.1 * random.standard_normal(m))
    strength = 0.05 * np.abs(a.T @ b).max() / m

    def checked_value(x: Array) -> float:
        residual = a @ x - b
        slope = a.T @ residual / (m * strength)
        violations = np.where(x == 0, np.abs(slope) - 1, np.abs(slope + np.sign(x)))
        require_small("the largest violation of the first-order conditions, over λ,", violations.max())
        return residual @ residual / (2 * m) + strength * np.abs(x).sum()

    return Case({"check": timed(recorded_x, checked_value)}, {"lambda": strength})


def global_minimum() -> Case:
    """Minimises the function that the command has saved. Plain floats are faster than NumPy at these sizes."""
    with open("function.json", encoding="utf-8") as file:
        function = json.load(file)
    names = ", ".join(f"x{i + 1}" for i in range(function["Dim"]))
    formula = eval(f"lambda {names}: {function['Formula'].replace('^', '**')}", dict(vars(math)))
    bounds = [(function["Lower"], function["Upper"])] * function["Dim"]

    def contender(method: Callable[..., Any]) -> Contender:
        return timed(lambda: method(lambda x: formula(*x.tolist()), bounds, seed=1), lambda result: result.fun)

    return Case({name: contender(getattr(scipy.optimize, name)) for name in ("differential_evolution", "dual_annealing")})
