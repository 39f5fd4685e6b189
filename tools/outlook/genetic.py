"""Solve Liu and Fang's problem (1) by a genetic search: NSGA-II, with a cap on the best front's share."""

from collections.abc import Callable, Sequence

import numpy as np

# Liu and Fang's settings, section 3.2.
POPULATION = 50
GENERATIONS = 100
PARETO_FRACTION = 0.1

MUTATION_CHANCE = 0.3  # for each coordinate
# These are shares of a coordinate's range. Small steps refine, and large ones leave a local minimum.
SMALLEST_MUTATION, LARGEST_MUTATION = 1e-3, 0.5

Objectives = Callable[[np.ndarray], Sequence[float]]


def pareto_search(
    objectives: Objectives, low: np.ndarray, high: np.ndarray, seed: int
) -> tuple[np.ndarray, np.ndarray]:
    """Return the Pareto front of the points found between low and high, and its costs."""
    random = np.random.default_rng(seed)
    points = np.empty((0, len(low)))
    costs = np.empty((0, len(objectives(low))))
    children = random.uniform(low, high, (POPULATION, len(low)))
    for _ in range(GENERATIONS):
        points = np.vstack([points, children])
        costs = np.vstack([costs, [objectives(child) for child in children]])
        kept = fittest_first(costs)[:POPULATION]
        points, costs = points[kept], costs[kept]
        children = np.clip(breed(points, high - low, random), low, high)
    best = front_numbers(costs) == 0
    return points[best], costs[best]


def breed(ranked: np.ndarray, span: np.ndarray, random: np.random.Generator) -> np.ndarray:
    """Return children that lie between two parents, each the better of two drawn at random. Some are mutated."""
    mothers, fathers = ranked[random.integers(len(ranked), size=(2, 2, len(ranked))).min(axis=0)]
    children = mothers + random.random(ranked.shape) * (fathers - mothers)
    size = np.exp(random.uniform(np.log(SMALLEST_MUTATION), np.log(LARGEST_MUTATION), ranked.shape))
    mutated = random.random(ranked.shape) < MUTATION_CHANCE
    return np.asarray(children + mutated * size * span * random.standard_normal(ranked.shape))


def fittest_first(costs: np.ndarray) -> np.ndarray:
    """Order the indices by front, then by crowding distance. What passes a front's share comes later, for variety."""
    fronts = front_numbers(costs)
    place = np.empty(len(costs), dtype=int)
    for front in np.unique(fronts):
        members = np.flatnonzero(fronts == front)
        place[members[np.argsort(-crowding_distance(costs[members]), kind="stable")]] = np.arange(len(members))
    share = round(PARETO_FRACTION * POPULATION)
    return np.lexsort((place, fronts, place // share))


def front_numbers(costs: np.ndarray) -> np.ndarray:
    """Number the fronts: 0 for the points that none dominates (2), 1 for those that only they dominate, and so on."""
    dominates = np.asarray((costs[:, None] <= costs).all(axis=2) & (costs[:, None] < costs).any(axis=2))
    fronts = np.zeros(len(costs), dtype=int)
    behind = dominates.any(axis=0)
    while behind.any():
        fronts += behind
        behind = dominates[behind].any(axis=0)
    return fronts


def crowding_distance(costs: np.ndarray) -> np.ndarray:
    """Return the crowding distance in one front. It is infinite for the best point on any objective, to keep it."""
    distance = np.zeros(len(costs))
    for cost in costs.T:
        order = np.argsort(cost, kind="stable")
        gaps = cost[order[2:]] - cost[order[:-2]]
        distance[order[1:-1]] += gaps / (np.ptp(cost) or 1.0)
        distance[order[0]] = np.inf
    return distance
