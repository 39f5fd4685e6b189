"""A transformer's description, and limits and ratings that name their unit."""

import pytest

from feedercast.edge.config import load_config
from feedercast.edge.errors import ConfigError

COOLED = 'transformer.cooling = "distribution"'


@pytest.fixture
def site(tmp_path):
    def read(keys):
        (tmp_path / "sites.toml").write_text(f'[[site]]\nid = "elm"\n{keys}')
        return load_config(tmp_path / "sites.toml").site()

    return read


@pytest.mark.parametrize(
    ("amount", "keys", "unit", "size"),
    [
        ("630 kVA", "", "MVA", 0.63),
        ("630 kVA", "power_factor = 0.95", "kW", 598.5),
        ("630 kVA", "volts = 400", "A", 909.3),
        ("910 A", "volts = 400\npower_factor = 0.9", "kW", 567.4),
        ("100 A", "volts = 230\nphases = 1", "kVA", 23),
    ],
)
def test_limits_and_ratings_are_converted_as_the_site_says(site, amount, keys, unit, size):
    for limit in (f'import_limit = "{amount}"', f'limits = [{{ import = "{amount}" }}]'):
        assert site(f"{keys}\n{limit}").limit_schedule.lowest("import", unit) == pytest.approx(size, rel=1e-4)
    described = site(f'{keys}\ntransformer.rating = "{amount}"\n{COOLED}').transformer.described(unit)
    assert described["rating"] == pytest.approx(size, rel=1e-4)


@pytest.mark.parametrize("keys", ['import_limit = "630 kVA"', f'transformer.rating = "630 kVA"\n{COOLED}'])
@pytest.mark.parametrize(("unit", "cure"), [("kW", "set power_factor"), ("A", "set volts")])
def test_kva_is_never_taken_for_kw_or_amps(site, keys, unit, cure):
    with pytest.raises(ConfigError, match=cure):
        site(keys).limit_schedule.check_units(unit)


@pytest.mark.parametrize(
    ("rating", "cooling", "unit", "enclosure", "current_limit"),
    [
        (160, "distribution", "kVA", 10, 1.5),
        (630, "distribution", "kVA", 17.6, 1.5),
        (360, "distribution", "A", 20, 1.5),
        (40, "onaf", "MVA", 0, 1.5),
        (240, "OD", "MVA", 0, 1.3),
    ],
)
def test_what_is_not_stated_follows_from_the_size(site, rating, cooling, unit, enclosure, current_limit):
    spec = site(f'transformer = {{ rating = {rating}, cooling = "{cooling}", hot_day = 30 }}').transformer
    assert [spec.described(unit)[key] for key in ("enclosure", "current_limit")] == [enclosure, current_limit]
    assert {"enclosure", "paper", "loss_ratio"} < set(spec.assumed(unit)) and "hot_day" not in spec.assumed(unit)


@pytest.mark.parametrize(
    ("keys", "cure"),
    [
        ("rating = 630", "give both its rating"),
        ('rating = 0, cooling = "ONAN"', "positive number"),
        ('rating = 630, cooling = "dry"', "use distribution, ONAN"),
        ('rating = 630, cooling = "ONAN", load_loss = 6500', "go together"),
        ('rating = 630, cooling = "ONAN", load_loss = 6.5, no_load_loss = 600', "in one unit"),
        ('rating = 630, cooling = "ONAN", hot_spot_gradient = 78', "at most 50"),
        ('rating = 630, cooling = "ONAN", enclosre = 5', "did you mean 'enclosure'"),
        ('rating = 630, cooling = "ONAN", top_oil = { topic = "oil", unit = "F" }', "sends °C"),
    ],
)
def test_a_wrong_description_is_named_with_its_cure(site, keys, cure):
    with pytest.raises(ConfigError, match=f"site elm: transformer: .*{cure}"):
        site(f"transformer = {{ {keys} }}")
