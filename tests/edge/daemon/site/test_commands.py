import pytest

from feedercast.edge.record.reader import Record
from feedercast.edge.times import iso
from support.daemon import DAY, HOUR, START, agree, bundle, expected

STOP = START + 3 * DAY


@pytest.fixture
def site(bench):
    site = bench(top="commands = true")
    site.live(START, STOP)
    return site


def test_commands_are_off_unless_configured(bench):
    assert bench().daemon.fleet.filters == {"meter", "weather"}


def test_a_past_period_is_unlearned_and_can_be_learned_again(site):
    reply = site.command(command="exclude", id="7", **{"from": "2025-03-25", "to": "2025-03-25"})
    assert reply == {
        "id": "7",
        "ok": True,
        "message": f"not learning from {iso(START + DAY)} to {iso(START + 2 * DAY)}",
    }
    without = expected(STOP, learn=lambda time: not START + DAY <= time < START + 2 * DAY)
    assert agree(site.forecast["load"], without) and not agree(without, expected(STOP))
    site.restart()
    assert agree(site.forecast["load"], without)

    site.command(command="include", **{"from": "2025-03-25T12:00", "to": "2025-03-27"})
    assert agree(site.forecast["load"], expected(STOP, learn=lambda time: not 0 <= time - START - DAY < DAY / 2))


def test_a_bundle_that_was_overwritten_while_the_daemon_was_down_can_be_brought_back(site):
    site.kill()
    bundle(until="2025-03-25").save(site.path.with_name("elm.fcb"))
    site.restart()
    assert site.command(command="rollback")["ok"]
    assert site.forecast["bundle"] == bundle().digest and agree(site.forecast["load"], expected(STOP))


def test_a_new_bundle_takes_over_the_history_and_can_be_rolled_back(site):
    newer = bundle(until="2025-03-25")
    newer.save(site.path.with_name("elm.fcb"))
    assert site.command(command="load_bundle")["ok"]
    assert site.forecast["bundle"] == newer.digest and agree(site.forecast["load"], expected(STOP, model=newer))

    site.restart()
    assert site.command(command="rollback")["ok"]
    assert not site.command(command="rollback")["ok"]
    site.restart()
    assert site.forecast["bundle"] == bundle().digest and agree(site.forecast["load"], expected(STOP))


def test_a_bundle_that_does_not_fit_is_refused_and_the_old_one_stays(bench):
    site = bench(top="commands = true")
    bundle(site="oak").save(site.path.with_name("oak.fcb"))
    site.path.with_name("cut.fcb").write_bytes(bundle().data[:5000])
    for file, complaint in (("oak.fcb", "'oak'"), ("cut.fcb", "cut.fcb"), ("no.fcb", "no.fcb"), ("../elm.fcb", "bare")):
        reply = site.command(command="load_bundle", file=file)
        assert not reply["ok"] and complaint in reply["message"]
    assert site.status["bundle"] == bundle().digest


@pytest.mark.parametrize(
    ("command", "complaint"),
    [
        ({"command": "exclud"}, "did you mean 'exclude'"),
        ({"command": "exclude", "from": "2025-03-25"}, "'to' is missing"),
        ({"command": "exclude", "from": "25/3/25", "to": "2025-03-26"}, "use a date such as"),
        ({"command": "exclude", "from": "2025-03-27", "to": "2025-03-25"}, "must be before"),
    ],
)
def test_a_wrong_command_gets_its_cure(bench, command, complaint):
    assert complaint in bench(top="commands = true").command(**command)["message"]


def test_a_retained_command_is_not_obeyed(bench):
    site = bench(top="commands = true")
    site.send("feedercast/elm/command", {"command": "rollback"}, retained=True)
    assert site.all("feedercast/elm/reply") == []


def test_a_slot_that_an_exclusion_covers_in_part_is_excluded(site):
    site.command(command="exclude", **{"from": "2025-03-26T18:05", "to": "2025-03-26T18:25"})
    without = expected(STOP, learn=lambda time: time != START + 2 * DAY + 18 * HOUR)
    assert agree(site.forecast["load"], without) and not agree(without, expected(STOP))
    with Record(site.config.state) as record:
        assert record.history("elm").excluded.sum() == 1


@pytest.mark.slow
def test_a_command_keeps_what_was_learned_from_readings_that_have_expired(bench):
    site, stop = bench(top="commands = true\n[record]\nkeep_days = 14"), START + 22 * DAY
    site.live(START, stop)
    span = {"from": iso(stop - 9 * DAY), "to": iso(stop - 8 * DAY)}
    site.command(command="exclude", **span)
    assert agree(site.forecast["load"], expected(stop, learn=lambda time: not 8 * DAY < stop - time <= 9 * DAY))
    site.command(command="include", **span)
    assert agree(site.forecast["load"], expected(stop))
    reply = site.command(command="exclude", **{"from": iso(START), "to": iso(START + DAY)})
    assert "stays until you train again" in reply["message"] and agree(site.forecast["load"], expected(stop))
