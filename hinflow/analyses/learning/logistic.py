"""Logistic regression whose result rises with its first input."""

from typing import NamedTuple

import numpy as np

_RIDGE = 1.0
_LEAST_SLOPE = 1e-3


class Logistic(NamedTuple):
    weights: np.ndarray
    intercept: float

    def scores(self, inputs: np.ndarray) -> np.ndarray:
        return _logistic((inputs.astype(np.float64) * self.weights).sum(axis=1) + self.intercept)


def fit_logistic(inputs: np.ndarray, labels: np.ndarray) -> Logistic:
    from scipy.optimize import minimize

    inputs = inputs.astype(np.float64)
    centre, spread = inputs.mean(axis=0), np.maximum(inputs.std(axis=0), 1e-6)
    standard = np.column_stack([(inputs - centre) / spread, np.ones(len(inputs))])
    ridge = np.append(np.full(inputs.shape[1], _RIDGE), _RIDGE / 100)

    def loss(weights: np.ndarray) -> tuple[float, np.ndarray]:
        odds = np.einsum("ij,j->i", standard, weights)
        gradient = np.einsum("ij,i->j", standard, _logistic(odds) - labels) + ridge * weights
        losses = np.logaddexp(0, odds) - labels * odds
        return losses.sum() + (ridge * weights**2).sum() / 2, gradient

    bounds = [(_LEAST_SLOPE, None), *[(None, None)] * inputs.shape[1]]
    *fitted, intercept = minimize(loss, np.zeros(len(ridge)), jac=True, method="L-BFGS-B", bounds=bounds).x
    weights = np.array(fitted) / spread
    return Logistic(weights, float(intercept - (weights * centre).sum()))


def _logistic(odds: np.ndarray) -> np.ndarray:
    return np.exp(-np.logaddexp(0, -odds))
