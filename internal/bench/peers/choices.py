"""The peers' side of the rows with box quadratics, cuts and subsets."""

import itertools

import numpy as np
import scipy.sparse

from cases import Array, Case, in_r, recorded_x, require_small, saved, timed


def box_quadratic(n: int) -> Case:
    """Half of the entries are whole numbers from −50 to 50, and the others 0."""
    random = np.random.default_rng(1)
    half = np.triu(random.integers(-50, 51, (n, n)) * (random.random((n, n)) < 0.5)).astype(np.float64)
    q, c = saved("Q.npy", (half + np.triu(half, 1).T) / 2), saved("c.npy", random.integers(-50, 51, n).astype(np.float64))

    def checked_value(x: Array) -> float:
        require_small("a projected gradient step", np.abs(np.clip(x - 2 * q @ x - c, 0, 1) - x).max())
        return x @ q @ x + c @ x

    return Case({"check": timed(recorded_x, checked_value)})


def graph(n: int, edges: int) -> Case:
    """Distinct random edges of weight 1. With x = ±1, ⟨x,Qx⟩ − edges/2 is minus the cut."""
    random = np.random.default_rng(1)
    pairs: set[tuple[int, int]] = set()
    while len(pairs) < edges:
        first, second = sorted(random.integers(n, size=2).tolist())
        if first != second:
            pairs.add((first, second))
    i, j = np.array(sorted(pairs)).T
    upper = scipy.sparse.csr_matrix((np.full(edges, 0.25), (i, j)), shape=(n, n))
    scipy.sparse.save_npz("Q.npz", upper + upper.T, compressed=False)
    return Case({"check": timed(recorded_x, lambda x: -np.sum(x[i] != x[j]))})


LEAPS = """
data <- as.matrix(read.csv("subset.csv", header = FALSE)); n <- ncol(data); k <- as.integer(commandArgs(TRUE)); library(leaps)
seconds <- system.time(fit <- regsubsets(data[, -n], data[, n], nvmax = k, really.big = TRUE))[["elapsed"]]
cat(sprintf("%.17g", c(max(seconds, 0.001), summary(fit)$rss[k] / (2 * nrow(data)))))
"""


def best_subset(columns: int, k: int) -> Case:
    """442 rows of ten correlated measurements, and then their products. The target depends on a few, and is half noise."""
    random = np.random.default_rng(1)
    base = random.standard_normal((442, 10)) + 0.7 * random.standard_normal((442, 1))
    products = [base[:, i] * base[:, j] for i, j in itertools.combinations_with_replacement(range(10), 2)]
    a = saved("A.npy", np.column_stack([base, *products])[:, :columns].copy())
    signal = base[:, :5] @ np.array([3, -2, 2, 1, 1]) + 0.5 * a[:, 11]
    b = saved("b.npy", signal + signal.std() * random.standard_normal(442))
    np.savetxt("subset.csv", np.column_stack([a, b]), delimiter=",")
    return Case({"leaps": in_r(LEAPS, k)})
