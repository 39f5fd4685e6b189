from pathlib import Path

import pytest

from feedercast import load_bundle, train
from feedercast.cli import main
from support.running import history, trained


@pytest.fixture
def run(tmp_path, monkeypatch, capfd):
    """Write a list of those sites, each with its further keys, and run the command on it."""
    monkeypatch.chdir(tmp_path)
    history()[:"2023-01-31"].to_csv("elm.csv")

    def run(command="train", status=0, defaults="", **sites):
        tables = "".join(f'[[site]]\nid = "{name}"\n{keys}\n' for name, keys in sites.items())
        Path("grid.toml").write_text(f'[defaults]\ntimezone = "Europe/Berlin"\n{defaults}\n{tables}')
        assert main([*command.split(), "grid.toml"]) == status
        return capfd.readouterr()[status]

    return run


def test_a_site_without_data_is_cold_and_its_neighbour_is_trained_first(run):
    trained().save("other.fcb")
    sites = {"ash": 'like = "elm"', "elm": 'data = "elm.csv"', "oak": "", "yew": 'like = "other.fcb"'}
    assert "Trained 4 of 4" in run(**sites)
    assert load_bundle("ash.fcb").data == train(like="elm.fcb", site="ash").data
    assert load_bundle("oak.fcb").cold and load_bundle("yew.fcb").about["like"] == "site"
    printed = run("backtest", **sites)
    assert "no `data` to test on: ash, oak, yew" in printed and "Tested 1 of 1" in printed


def test_the_defaults_may_name_the_neighbour_of_all(run):
    run(defaults='like = "elm"\ndata = "{id}.csv"', elm="", ash="data = []")
    assert [load_bundle(f"{site}.fcb").about.get("like") for site in ("elm", "ash")] == [None, "elm"]


@pytest.mark.parametrize(
    ("sites", "words"),
    [
        ({"ash": 'like = "oak"', "oak": 'like = "ash"'}, "circle among the sites ash, oak"),
        ({"ash": 'like = "elms"', "elm": ""}, "did you mean 'elm'"),
        ({"ash": 'like = "elm"', "elm": 'data = "no.csv"'}, "site ash: it is like elm, which failed"),
        ({"ash": 'like = "elm"', "elm": ""}, "site ash: --like: the bundle of elm has seen no load"),
    ],
)
def test_a_wrong_neighbour_is_named(run, sites, words):
    assert words in run(status=1, **sites)
    assert not Path("ash.fcb").exists()


def test_a_trained_bundle_never_gives_way_to_a_cold_one_unasked(run):
    trained().save("site.fcb")
    assert "a history that the list does not name" in run(status=1, site="")
    assert load_bundle("site.fcb").data == trained().data
    run("train --cold", site="")
    assert load_bundle("site.fcb").cold
