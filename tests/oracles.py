"""Checks that share no code with the package, and the data that the tests use."""

import numpy as np


def G(n, p, seed=0):
    return np.random.default_rng(seed).standard_normal((n, p))


def ar(p, r=0.6):
    return r ** np.abs(np.subtract.outer(range(p), range(p)))


def chain(n, p, missing=0.0, seed=0):
    X = G(n, p, seed) @ np.linalg.cholesky(ar(p)).T
    return np.where(np.random.default_rng(seed + 1).random((n, p)) < missing, np.nan, X)


def cov(X):
    """The covariance over n, pair by pair where there are gaps."""
    centred = np.asarray(X, float) - np.nanmean(X, axis=0)
    seen = (~np.isnan(centred)).astype(float)
    return np.nan_to_num(centred).T @ np.nan_to_num(centred) / (seen.T @ seen)


def corr(S):
    return S / np.sqrt(np.outer(S.diagonal(), S.diagonal()))


def off(p):
    return 1 - np.eye(p)


def excess(gradient, x, slope):
    """How far minus the gradient is from the subdifferential, entry by entry."""
    moving = np.abs(gradient + np.where(x == 0, 0, slope) * np.sign(x))
    return np.where(x == 0, np.maximum(np.abs(gradient) - slope, 0), moving)


def matrices(result):
    if hasattr(result, "precision_"):
        return result.precision_, result.covariance_
    return result.precision, result.covariance


def assert_inverse_pair(result):
    T, W = matrices(result)
    assert np.array_equal(T, T.T) and np.array_equal(W, W.T)
    d = np.sqrt(W.diagonal())
    T, W = T * np.outer(d, d), W / np.outer(d, d)
    assert np.linalg.eigvalsh(T)[0] > 0
    assert np.abs(T @ W - np.eye(len(T))).max() < 1e-11 * max(np.linalg.cond(T), 10)


def assert_certified(result, S, slope, tol=1e-4, multiplier=0):
    """A precision matrix meets the conditions. A scalar slope spares the diagonal."""
    assert_inverse_pair(result)
    assert result.converged_ if hasattr(result, "converged_") else result.converged
    T, d = matrices(result)[0], np.sqrt(S.diagonal())
    slope = slope * off(len(S)) if np.isscalar(slope) else slope
    gradient = S - np.linalg.inv(T) + multiplier
    assert (excess(gradient, T, slope) / np.outer(d, d)).max() <= tol * 1.001


def observed(X, mean, W):
    """The loss and its gradients, from the covariance of each row's observed block."""
    loss, by_W, by_mean = 0, np.zeros_like(W), np.zeros(len(W))
    for x, o in zip(X - mean, ~np.isnan(X), strict=True):
        K = np.linalg.inv(W[np.ix_(o, o)])
        loss += x[o] @ K @ x[o] - np.linalg.slogdet(K)[1]
        by_W[np.ix_(o, o)] += K - np.outer(K @ x[o], K @ x[o])
        by_mean[o] -= 2 * K @ x[o]
    n = (~np.isnan(X)).any(axis=1).sum()
    return loss / n, -W @ by_W @ W / n, by_mean / n
