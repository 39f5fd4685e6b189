import numpy as np
import pytest

from feedercast.edge.bundle.blank import blank_rule
from feedercast.kernels.core.rls import rls_learn

WIDTH = 6
RIDGE = 0.5


def covariance(rule):
    packed = np.zeros((WIDTH, WIDTH))
    packed.T[np.tril_indices(WIDTH)] = rule[WIDTH:-2]
    unit_upper = np.triu(packed, 1) + np.eye(WIDTH)
    return unit_upper @ np.diag(np.diag(packed)) @ unit_upper.T


def learned(inputs, targets, weights, keep):
    rule, work = blank_rule(WIDTH, RIDGE), np.zeros((2, WIDTH))
    for x, y, weight in zip(inputs, targets, weights, strict=True):
        rls_learn(rule, x, y - rule[:WIDTH] @ x, weight, keep, RIDGE, work)
    return rule


@pytest.mark.slow
def test_without_forgetting_it_is_weighted_ridge_regression():
    random = np.random.default_rng(1)
    inputs, targets, weights = random.normal(size=(200, WIDTH)), random.normal(size=200), random.uniform(0.1, 2, 200)
    information = inputs.T @ (weights[:, None] * inputs) + RIDGE * np.eye(WIDTH)
    rule = learned(inputs, targets, weights, 1.0)
    assert np.allclose(rule[:WIDTH], np.linalg.solve(information, inputs.T @ (weights * targets)))
    assert np.allclose(covariance(rule), np.linalg.inv(information))


def test_an_input_that_stands_still_does_not_wind_up():
    inputs = np.tile(np.eye(WIDTH)[0], (20_000, 1))
    rule = learned(inputs, np.ones(20_000), np.ones(20_000), 0.99)
    assert np.linalg.eigvalsh(covariance(rule)).max() < 1.05 / RIDGE


def test_it_follows_coefficients_that_change():
    inputs = np.random.default_rng(2).normal(size=(1200, WIDTH))
    targets = np.where(np.arange(1200) < 600, inputs[:, 0], -2 * inputs[:, 1])
    assert np.allclose(learned(inputs, targets, np.ones(1200), 0.98)[:WIDTH], [0, -2, 0, 0, 0, 0], atol=0.05)
