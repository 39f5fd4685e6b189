import pytest

from feedercast.edge.amounts import Amount
from feedercast.edge.config import load_config
from feedercast.edge.errors import ConfigError

SITE = '[[site]]\nid = "elm"\nmeter = "meters/elm"\n'


@pytest.fixture
def load(tmp_path):
    def load(text):
        (tmp_path / "grid.toml").write_text(text)
        return load_config(tmp_path / "grid.toml")

    return load


def test_one_site_needs_three_lines(load, tmp_path):
    config = load(SITE)
    site = config.site()
    assert (str(config.broker), config.clock, config.commands) == ("localhost:1883", "wall", False)
    assert (config.state, site.bundle) == (tmp_path / "grid-state", tmp_path / "elm.fcb")
    assert (site.meters[0].topic, site.hours, site.gate, site.limits) == ("meters/elm", 24, None, {})


def test_defaults_name_each_sites_topics_and_files(load, tmp_path):
    config = load("""
        [defaults]
        meter = ["a/{id}", { topic = "b/{id}", scale = -1 }]
        data = "data/{id}.csv"
        gate = "10:00"
        [[site]]
        id = "elm"
        [[site]]
        id = "oak"
        gate = 06:30:00
        import_limit = 400
    """)
    elm, oak = config.sites
    assert [(meter.topic, meter.scale) for meter in oak.meters] == [("a/oak", 1), ("b/oak", -1)]
    assert (elm.gate, oak.gate, oak.limits) == (36000, 23400, {"import": Amount(400)})
    assert elm.data == (tmp_path / "data/elm.csv",)


def test_known_inputs_are_topics_by_name_or_for_the_desk_only_names(load):
    site = load(f'{SITE}hours = 100\nknown = {{ price = ["a/{{id}}", "b"], "Wind (°)" = {{ topic = "w" }} }}').site()
    assert (site.known_names, site.filters[1:], site.days_ahead) == (("price", "Wind (°)"), ("a/elm", "b", "w"), 5)
    assert load(f'{SITE}known = "price, plan (kW, net)"').site().known_names == ("price", "plan (kW, net)")
    for keys, cure in (
        ('known = { topic = "prices" }', 'write known = { price = "its/topic" }'),
        ('dispatch = "dispatch.csv"', 'read = { dispatch = "dispatch.csv" }'),
        ("quantiles = [5, 95]", "between 0 and 1"),
    ):
        with pytest.raises(ConfigError, match=cure):
            load(SITE + keys)


def test_each_part_has_its_own_name_and_state(load):
    config = load(f'name = "grid"\n{SITE}part = "north"\n[[site]]\nid = "oak"\npart = "south"')
    north = config.part("north")
    assert ([site.id for site in north.sites], north.name, north.state) == (
        ["elm"],
        "grid-north",
        config.state / "north",
    )
    with pytest.raises(ConfigError, match="choose --part from north, south"):
        config.part(None)


def test_a_password_comes_from_a_file_or_the_environment(load, tmp_path, monkeypatch):
    (tmp_path / "secret").write_bytes(b"\xef\xbb\xbfpass word\r\n")
    monkeypatch.setenv("GRID_PASSWORD", "other")
    from_file = load(f'[broker]\nusername = "u"\npassword_file = "secret"\n{SITE}')
    from_environment = load(f'[broker]\nusername = "u"\npassword_env = "GRID_PASSWORD"\n{SITE}')
    assert (from_file.broker.password(), from_environment.broker.password()) == (b"pass word", b"other")


@pytest.mark.parametrize(
    ("text", "complaint"),
    [
        ("", r"add a \[\[site\]\]"),
        (f"{SITE}gaet = 1", "unknown key 'gaet': did you mean 'gate'"),
        (f'{SITE}gate = "25:00"', "local time such as"),
        (f"{SITE}commands = true", "commands is for the whole daemon: move it to the top"),
        (f'[broker]\nstate = "here"\n{SITE}', "broker: state is for the whole daemon"),
        (f"{SITE}hours = 172", "at most 168"),
        (f"{SITE}{SITE}", "'elm' is taken"),
        ('[[site]]\nid = "a/b"', "without /"),
        ('[[site]]\nid = "elm"\npart = ".."', "in front"),
        ('[[site]]\nid = "elm"\nmeter = 3', "meter is"),
        (f'prefix = "a/#"\n{SITE}', "prefix is"),
        (f'[broker]\npassword = "hunter2"\n{SITE}', "use password_file"),
        (f'[broker]\nhost = "mqtt://gateway:1883"\n{SITE}', "an address alone"),
        (f'[broker]\nhost = "gateway:1883"\n{SITE}', "an address alone"),
        (f'[broker]\ntls = false\nca_file = "ca.pem"\n{SITE}', "need TLS"),
        (f'[broker]\npassword_env = "X"\n{SITE}', "needs username"),
    ],
)
def test_a_mistake_is_named(load, text, complaint):
    with pytest.raises(ConfigError, match=complaint) as caught:
        load(text)
    assert "grid.toml" in str(caught.value) and "hunter2" not in str(caught.value)
