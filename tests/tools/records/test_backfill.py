import pandas as pd
import pytest

from feedercast.cli import main
from feedercast.edge.config import load_config
from feedercast.edge.errors import DataError
from feedercast.edge.record.reader import Record
from feedercast.tools.records.backfill import backfill
from support.daemon import DAY, HOUR, START, Bench, agree, bundle, expected, history, write_config

STOP = START + 10 * DAY


def export(path, start, stop, factor=1.0):
    table = history().loc[start : stop - 1]
    table = table.set_axis(pd.to_datetime(table.index, unit="s", utc=True)).assign(load=lambda rows: rows.load * factor)
    table.to_csv(path, index_label="time")
    return path


def test_a_running_daemon_learns_the_missing_stretch(tmp_path, capsys):
    site = Bench(tmp_path, now=STOP)
    site.live(STOP, STOP + HOUR)
    published = len(site.published)
    data = export(tmp_path / "load.csv", START - DAY, STOP + 3 * DAY, factor=1e-3)
    table = pd.read_csv(data)
    table.loc[11 * 48 + 2 :, "load"] = None
    table.to_csv(data, index=False)
    assert main(["backfill", str(data), "--config", str(site.path), "--unit", "MW"]) == 0
    assert "added 480 readings; the record had 2" in capsys.readouterr().out and len(site.published) == published
    site.daemon.housekeeping.mend_store()
    site.wait()
    assert agree(site.forecast["load"], expected(STOP + HOUR))


def test_it_replaces_what_a_wrong_meter_gave_and_nothing_else(tmp_path):
    site = Bench(tmp_path)
    site.live(START, START + 4 * HOUR, lambda time, load: load * 1000 if time >= START + HOUR else load + 1)
    result = backfill(export(tmp_path / "load.csv", START - DAY, START + 4 * HOUR), site.config)
    true = history().load.loc[START:].to_numpy()
    assert (result.added, result.known) == (6, 2)
    assert list(site.readings().values()) == pytest.approx([*true[:2] + 1, *true[2:8]])


def test_replace_corrects_an_earlier_backfill(tmp_path):
    site, stop = Bench(tmp_path, now=START + DAY), START + DAY
    backfill(export(tmp_path / "wrong.csv", START, stop, factor=1.3), site.config)
    right = export(tmp_path / "right.csv", START, stop + 3 * DAY)
    assert backfill(export(tmp_path / "day.csv", START, stop), site.config).added == 0
    assert main(["backfill", str(right), "--config", str(site.path), "--replace"]) == 0
    assert site.readings() == history().load.loc[START : stop + 3 * DAY - 1].to_dict()


def test_the_record_can_be_corrected_after_it_has_been_trained_on(tmp_path, capsys):
    site, stop = Bench(tmp_path), START + DAY
    site.live(START, stop, lambda time, load: 1.3 * load)
    bundle(until="2025-03-25").save(tmp_path / "elm.fcb")
    site.restart()
    right = export(tmp_path / "right.csv", START - DAY, stop)
    assert main(["backfill", str(right), "--config", str(site.path), "--replace"]) == 0
    assert "48 lie before the end of the bundle's history: train again" in capsys.readouterr().out
    assert site.readings() == history().load.loc[START : stop - 1].to_dict()


def test_a_file_from_before_the_bundles_end_is_named(tmp_path):
    with pytest.raises(DataError, match="no reading between the end of the bundle's history"):
        backfill(export(tmp_path / "load.csv", START - 3 * DAY, START), Bench(tmp_path).config)


@pytest.mark.parametrize(
    ("factor", "cure"), [(1000, "kW is usual: name the file's unit"), (0.001, "--unit"), (-1, "opposite sign")]
)
def test_a_file_that_disagrees_with_the_history_adds_nothing_so_the_right_one_can(tmp_path, factor, cure):
    site = Bench(tmp_path)
    with pytest.raises(DataError, match=f"nothing was added: from 2025-03-23T23:00:00Z .*{cure}"):
        backfill(export(tmp_path / "load.csv", START, STOP, factor), site.config)
    assert backfill(export(tmp_path / "load.csv", START, STOP), site.config).added == 480


def test_a_file_on_another_clock_adds_nothing(tmp_path):
    table = history().loc[START : STOP - 1]
    with pytest.raises(DataError, match="--file-timezone"):
        backfill(table.set_axis(pd.to_datetime(table.index + 6 * HOUR, unit="s", utc=True)), Bench(tmp_path).config)


def test_a_spike_is_no_disagreement_and_a_real_change_can_be_let_through(tmp_path):
    table = pd.read_csv(export(tmp_path / "load.csv", START, STOP))
    table.loc[100, "load"] *= 1000
    assert backfill(table, Bench(tmp_path / "spike").config).added == 480
    unchecked = load_config(write_config(tmp_path / "change", site="check_meter = false"))
    assert backfill(export(tmp_path / "load.csv", START, STOP, -1), unchecked).added == 480


def test_a_whole_site_list_and_one_bad_site_does_not_stop_the_rest(tmp_path, capsys):
    names = ("elm", "oak", "ash", "yew")
    listed = "".join(f'[[site]]\nid = "{name}"\n' for name in names) + 'part = "north"'
    (config := tmp_path / "sites.toml").write_text(f'[defaults]\ndata = "{{id}}.csv"\nmeter = "m/{{id}}"\n{listed}')
    for name in names:
        bundle(name).save(tmp_path / f"{name}.fcb")
    for name, stop in (("elm", START + DAY), ("oak", START), ("yew", START + 2 * DAY)):
        export(tmp_path / f"{name}.csv", START - DAY, stop)
        export(tmp_path / f"new-{name}.csv", START, STOP)
    assert main(["backfill", str(config)]) == 1
    out, error = capsys.readouterr()
    assert "elm: added 48 readings" in out and "yew: added 96" in out and "3 of 4 sites" in out and "site ash" in error
    assert main(["backfill", str(tmp_path / "new-{id}.csv"), "--config", str(config), "--site", "yew"]) == 0
    with Record(tmp_path / "sites-state/north") as record:
        assert len(record.history("yew").times) == 480
