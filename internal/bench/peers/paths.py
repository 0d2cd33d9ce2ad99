"""The peer's side of the rows with paths over λ."""

import numpy as np

from cases import Case, correlated, in_r, saved

# The first call is not timed, since it loads R's own code. The answer is the sum of the values along the path.
GLMNET = """
args <- as.numeric(commandArgs(TRUE)); m <- args[1]; n <- args[2]; logistic <- args[3] == 1; suppressMessages(library(glmnet))
A <- matrix(readBin("A.bin", "double", m * n), m); b <- readBin("b.bin", "double", m)
lambda <- args[4] * 100^-seq(0, 1, length.out = args[5]); family <- if (logistic) "binomial" else "gaussian"
fit <- glmnet(A[, 1:2], b, family = family)
seconds <- system.time(fit <- glmnet(A, b, family = family, lambda = lambda, thresh = 1e-11))[["elapsed"]]
z <- predict(fit, A); loss <- if (logistic) log1p(exp(-(2 * b - 1) * z)) else (z - b)^2 / 2
deviations <- sqrt(colMeans(A^2) - colMeans(A)^2)
cat(sprintf("%.17g", c(max(seconds, 0.001), sum(colMeans(loss) + lambda * colSums(abs(as.matrix(fit$beta)) * deviations)))))
"""


def path(m: int, n: int, logistic: int, strengths: int) -> Case:
    """Up to 50 columns matter. The noise is a third of the signal, or the log odds have the deviation 3."""
    random = np.random.default_rng(1)
    a = correlated(random, m, n)
    support = random.choice(n, min(50, n // 4), replace=False)
    signal = a[:, support] @ random.standard_normal(len(support))
    b = signal + signal.std() / 3 * random.standard_normal(m)
    if logistic:
        b = 1.0 * (random.random(m) < 1 / (1 + np.exp(-3 * signal / signal.std())))
    saved("A.npy", np.ascontiguousarray(a))
    saved("b.npy", b).tofile("b.bin")
    a.T.tofile("A.bin")
    greatest = np.abs((b - b.mean()) @ a / a.std(axis=0)).max() / m
    return Case({"glmnet": in_r(GLMNET, m, n, logistic, repr(greatest), strengths)}, {"greatest": greatest})
