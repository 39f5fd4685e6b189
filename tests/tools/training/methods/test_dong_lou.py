import numpy as np

from feedercast.tools.training.methods import dong_lou
from feedercast.tools.training.methods.takagi_sugeno import with_constant
from support.fitted import material_of
from support.synthetic import synthetic_history


def test_a_grid_too_large_keeps_the_rules_that_fire_most(monkeypatch):
    monkeypatch.setattr(dong_lou, "HOURS_A_RULE", 10)
    random = np.random.default_rng(0)
    inputs = random.normal(random.choice((-3.0, 0.0, 3.0), (6000, 5), p=(0.25, 0.5, 0.25)), 0.3)
    grid = dong_lou.grid_of_rules(inputs, (1.0,), dong_lou.LABEL_COUNTS)
    rules = dong_lou.most_fired(grid, inputs)
    assert (len(grid), len(rules)) == (3**5, dong_lou.MOST_RULES)
    assert (np.abs(rules[:, :, 0]) < 1).sum(axis=1).min() == 2  # 51 rules have three or more middle labels


def test_the_weighting_whose_rules_fit_best_is_taken(monkeypatch):
    labels = {(0.5, 0.5): [(0.0, 1.0, 0.0)], (0.6, 0.4): [(-1.0, 0.5, 0.1), (1.0, 0.5, 0.1)]}
    monkeypatch.setattr(dong_lou, "learn_labels", lambda values, weights, counts: labels[weights])
    inputs = np.linspace(-2, 2, 1000)[:, None]
    bend = dong_lou.Hours(with_constant(inputs), np.insert(inputs, 0, 1, axis=1), np.abs(inputs))
    for weightings in (list(labels), list(labels)[::-1]):
        assert dong_lou.best_rules(1, bend, weightings)[:, 1, 0].tolist() == [-1, 1]


def test_each_group_of_days_has_rules_and_only_type_2_splits_them():
    material = material_of(synthetic_history(days=60, step_minutes=60))
    type_2, type_1 = (method(material).banks[0].fit.labels for method in (dong_lou.design, dong_lou.design_type_1))
    assert set(type_2[:, 0, 0]) == {0, 1, 2}
    assert len(np.unique((type_2[:, 1:, 2] / type_2[:, 1:, 1]).round(2))) > 5
    assert not type_1[:, :, 2].any()
