import json
import os
import re
import signal
import socket
import subprocess
import sys
from contextlib import suppress
from urllib.request import urlopen

import psutil
import pytest

from feedercast.cli import main
from feedercast.tools.demo.children import orderly_exit
from support.broker import PATIENCE, eventually, needs_mosquitto
from support.synthetic import synthetic_history


def errors_in(output):
    """The mean absolute errors over all days: ours and the baseline's."""
    rows = (re.search(rf"^{name}  .*", output, re.MULTILINE)[0] for name in ("feedercast", "same time last week"))
    return [float(re.findall(r"([\d.]+) [kM]W", row)[-1]) for row in rows]


def own_file(folder, days):
    synthetic_history(days=days, step_minutes=60).to_csv(folder / "my load.csv")
    return str(folder / "my load.csv")


def is_alive(process):
    with suppress(psutil.NoSuchProcess):
        return process.status() != psutil.STATUS_ZOMBIE
    return False


@pytest.fixture(autouse=True)
def leaves_no_process():
    before = set(psutil.Process().children())
    yield
    assert set(psutil.Process().children()) <= before


@needs_mosquitto
def test_victoria_through_mosquitto_beats_last_week(tmp_path, capsys):
    assert main(["demo", "--out", str(tmp_path / "kept")]) == 0
    output = capsys.readouterr().out
    assert "mosquitto on 127.0.0.1" in output and "Friday 28 November 2014" in output and "all 14 days" in output
    ours, naive = errors_in(output)
    assert ours < 0.75 * naive
    assert "a made-up transformer of" in output and 60 < int(re.search(r"highest hot spot +(\d+) °C", output)[1]) < 140
    assert (tmp_path / "kept/demo-state/record.sqlite").exists()


@pytest.mark.slow
def test_an_own_file_through_the_embedded_broker_where_there_is_no_mosquitto(tmp_path, capsys, monkeypatch):
    monkeypatch.setenv("PATH", str(tmp_path))
    monkeypatch.setattr("feedercast.tools.demo.broker.SYSTEM_FOLDERS", ())
    monkeypatch.setattr("sys.argv", [".venv/bin/feedercast"])
    assert main(["demo", own_file(tmp_path, 24), "--out", str(tmp_path / "kept")]) == 0
    output = capsys.readouterr().out
    assert "See every forecast: .venv/bin/feedercast report" in output
    assert output.endswith("See a fleet's live page: .venv/bin/feedercast demo --serve [--port N]\n")
    assert "amqtt on 127.0.0.1" in output and "give --timezone" in output
    ours, naive = errors_in(output)
    assert ours < naive


def test_too_short_a_file_is_one_line(tmp_path, capsys):
    assert main(["demo", own_file(tmp_path, 4), "--timezone", "Europe/Berlin"]) == 1
    assert capsys.readouterr().err.endswith("my load.csv: the demo needs 10 days of load, and this has 4: give more\n")


def test_a_folder_in_use_is_left_alone(tmp_path, capsys):
    assert main(["demo", own_file(tmp_path, 4), "--out", str(tmp_path)]) == 1
    assert "is not empty" in capsys.readouterr().err


def test_a_port_that_is_taken_is_refused_before_the_tour(capsys):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        for port in (taken.getsockname()[1], 70_000):
            assert main(["demo", "--port", str(port)]) == 1
            output = capsys.readouterr()
            assert not output.out and f"--port {port}: cannot listen on it" in output.err


@pytest.mark.slow
def test_it_serves_the_page_on_the_port_that_was_chosen(tmp_path):
    with socket.create_server(("127.0.0.1", 0)) as probe:
        port = probe.getsockname()[1]
    command = [sys.executable, "-m", "feedercast", "demo", own_file(tmp_path, 24), "--port", str(port)]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as demo:
        try:
            assert any(line.startswith(f"Open http://127.0.0.1:{port}/ ") for line in demo.stdout)
            with urlopen(f"http://127.0.0.1:{port}/fleet.json") as reply:
                assert len(json.load(reply)["sites"]) == 4
        finally:
            demo.terminate()


def test_a_signal_that_a_library_swallows_still_ends_the_demo():
    with pytest.raises(SystemExit, match="143"), orderly_exit(), suppress(BaseException):
        signal.raise_signal(signal.SIGTERM)


@pytest.mark.slow
@pytest.mark.skipif(sys.platform != "linux", reason="only Linux ends the children of a killed process")
@pytest.mark.parametrize(("ending", "status"), [(signal.SIGINT, 130), (signal.SIGTERM, 143), (signal.SIGKILL, -9)])
def test_broker_and_daemon_end_with_the_demo(tmp_path, ending, status):
    command = [sys.executable, "-m", "feedercast", "demo", own_file(tmp_path, 60)]
    with subprocess.Popen(
        command,
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        env={**os.environ, "TMPDIR": str(tmp_path)},
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),  # a background job inherits it as ignored
    ) as demo:
        assert any(b"Start" in line for line in demo.stdout)
        children = psutil.Process(demo.pid).children()
        demo.send_signal(ending)
        assert (demo.communicate(timeout=PATIENCE)[1], demo.returncode, len(children)) == (b"", status, 2)
    eventually(lambda: not any(map(is_alive, children)))
    assert ending == signal.SIGKILL or not list(tmp_path.glob("feedercast-*"))


@pytest.mark.slow
def test_at_a_terminal_it_offers_the_page_of_a_fleet_with_one_congested_site(tmp_path):
    ours, theirs = os.openpty()
    command = [sys.executable, "-m", "feedercast", "demo", own_file(tmp_path, 40), "--timezone", "Europe/Berlin"]
    with subprocess.Popen(command, preexec_fn=lambda: os.login_tty(theirs)) as demo:
        os.close(theirs)
        try:
            os.write(ours, b"\n")
            with open(ours, errors="replace", closefd=False) as terminal:
                address = next(found[0] for line in terminal if (found := re.search(r"http://[\d.:]+/", line)))
            with urlopen(f"{address}fleet.json") as reply:
                view = json.load(reply)
            children = psutil.Process(demo.pid).children()
        finally:
            demo.terminate()
    os.close(ours)
    assert [(site["site"], site["state"], site["congested"]) for site in view["sites"]][:2] == [
        ("elm", "ok", True),
        ("birch", "degraded", False),
    ]
    assert view["counts"]["congested"] == 1 and all(site["error"]["share"] for site in view["sites"])
    assert len(children) == 3 and not any(map(is_alive, children))
