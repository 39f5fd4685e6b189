import numpy as np
import pytest

from feedercast import FeedercastError, Forecaster, backtest, load_bundle, train
from feedercast.cli import main
from feedercast.edge.daemon.model.rewind import Rewind
from feedercast.tools.training.material.series import feed
from support.running import SITE, TRAINED_UNTIL, day, history, series, trained


def first_week_s_error(bundle):
    """The new site's load is a fifth of the neighbour's."""
    forecaster, table = Forecaster(bundle), history().assign(load=history().load / 5)
    own, errors = series(table).between(day(0), np.inf), []
    for number in range(1, 8):
        feed(forecaster, own, day(number))
        errors.append(np.abs(forecaster.forecast().load - own.between(day(number), day(number + 1)).load).mean())
    return np.mean(errors)


def test_a_neighbour_helps_in_the_first_week():
    assert first_week_s_error(train(like=trained())) < 0.9 * first_week_s_error(train(step=30, **SITE))


def test_a_new_site_takes_the_facts_that_it_is_not_given():
    new = train(like=trained(), site="ash")
    assert new.cold and (new.site, new.about["like"], new.about["country"]) == ("ash", "site", "DE")
    for fact in ("timezone", "step", "unit", "weather", "latitude"):
        assert getattr(new, fact) == getattr(trained(), fact)
    far = train(like=trained(), timezone="Europe/London", step=15, unit="MW", inputs="humidity")
    assert (far.about["country"], far.latitude, far.step, far.unit) == (None, None, 900, "MW")
    assert far.weather == ("humidity",)


def test_a_short_history_is_run_after_the_neighbour_s_start():
    week = history()["2023-03-06":"2023-03-12"]
    with_like, without = train(week, like=trained()), train(week, **SITE)
    assert with_like.history_end == without.history_end and bytes(with_like.state) != bytes(without.state)


def test_a_rewound_bundle_owes_nothing_to_what_its_neighbour_learned_on_the_same_days():
    def rewound(factor):
        table = history()[:TRAINED_UNTIL]
        neighbour = train(table.assign(load=table.load * np.where(table.index >= "2023-03-01", factor, 1)), **SITE)
        return bytes(Rewind.of(train(table, like=neighbour)).earlier.state)

    assert rewound(1) == rewound(1.1)


def test_a_neighbour_that_cannot_serve_is_refused():
    for options, words in (
        ({"like": train(**SITE)}, "has seen no load"),
        ({"like": trained(), "method": "cerne"}, "auto or hourly"),
        ({"like": "no.fcb"}, "no.fcb"),
    ):
        with pytest.raises(FeedercastError, match=words):
            train(history(), **options)


def test_a_backtest_refuses_a_neighbour_that_has_seen_its_days():
    table = history()["2023-02-27":"2023-03-08"]
    assert backtest(table, like=trained(), test_start=TRAINED_UNTIL).bundle.about["like"] == "site"
    with pytest.raises(FeedercastError, match="train it with --until 2023-03-04T23"):
        backtest(table, like=trained(), test_start="2023-03-05")


def test_the_command_needs_only_the_neighbour_and_never_overwrites_it(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    trained().save("site.fcb")
    assert main(["train", "--like", "site.fcb"]) == 1
    assert "would overwrite" in capsys.readouterr().err and load_bundle("site.fcb").data == trained().data
    assert main(["train", "--like", "site.fcb", "--site", "ash"]) == 0
    assert load_bundle("ash.fcb").data == train(like=trained(), site="ash").data
