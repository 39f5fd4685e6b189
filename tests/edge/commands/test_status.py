import json
import signal
import time
from urllib.error import HTTPError
from urllib.request import Request, urlopen

import pytest

from feedercast.cli import main
from feedercast.edge.config import load_config
from feedercast.edge.errors import FeedercastError
from feedercast.edge.fleet_view.board import Board
from feedercast.edge.fleet_view.subscriber import Subscriber
from support.broker import Broker, Client, eventually
from support.fleet import forecast, messages, served, status, write_list


def retain(broker, some):
    with Client(broker) as client:
        for place, message in enumerate(some, 1):
            client.publish(*message, retain=True, wait=place == len(some))


@pytest.mark.slow
def test_the_exit_status_tells_the_worst(tmp_path, capsys):
    now = int(time.time())
    with Broker(tmp_path) as broker:
        config = str(write_list(tmp_path, ["elm"], broker))
        for code, word, news in (
            (2, "unheard", {}),
            (0, "ok", {"status": status(now), "forecast": forecast(now)}),
            (1, "congested", {"forecast": forecast(now, limit=150)}),
            (1, "meter: ?[2Jdead", {"status": status(now, meter="\x1b[2Jdead"), "forecast": forecast(now)}),
        ):
            retain(broker, messages("elm", **news))
            assert main(["status", config]) == code
            assert word in capsys.readouterr().out
    assert main(["status", config]) == main(["status", "none.toml"]) == main(["status", config, "--port", "1"]) == 3
    output = capsys.readouterr()
    assert not output.out and "start the broker" in output.err and "add --serve" in output.err


def test_all_that_is_retained_is_read_though_it_overflows_the_brokers_queue(tmp_path, capsys):
    now, sites = int(time.time()), [f"site {number}" for number in range(300)]
    large = forecast(now, padding="x" * 60_000)
    with Broker(tmp_path, "max_queued_messages 50") as broker:
        retain(broker, [each for site in sites for each in messages(site, status=status(now), forecast=large)])
        assert main(["status", str(write_list(tmp_path, sites[:10], broker)), "--json"]) == 0
    assert {row["site"] for row in json.loads(capsys.readouterr().out)["sites"]} == set(sites)


def test_a_broker_that_stands_still_is_lost_and_a_quiet_one_is_not(tmp_path, monkeypatch):
    with Broker(tmp_path) as broker:
        subscriber = Subscriber(Board(load_config(write_list(tmp_path, ["elm"], broker))))
        monkeypatch.setattr("feedercast.edge.fleet_view.subscriber.PROBE_SECONDS", 0)
        for _ in range(20):
            subscriber.follow()
        monkeypatch.setattr("feedercast.edge.fleet_view.subscriber.SILENT_SECONDS", 0.5)
        broker.process.send_signal(signal.SIGSTOP)
        try:
            with pytest.raises(FeedercastError, match="stopped answering"):
                eventually(subscriber.follow)
        finally:
            broker.process.send_signal(signal.SIGCONT)
            subscriber.close()


@pytest.mark.slow
def test_the_server_waits_for_its_broker_follows_the_list_and_only_reads(tmp_path):
    broker, now = Broker(tmp_path), int(time.time())
    with served(write_list(tmp_path, ["elm", "a?%b"], broker)) as server:

        def get(path):
            with urlopen(server.address + path) as reply:
                return json.load(reply)

        assert server.address.startswith("http://127.0.0.1:")
        eventually(lambda: "start the broker" in get("fleet.json")["broker"]["trouble"])
        with broker:
            retain(broker, messages("a?%b", status=status(now), forecast=forecast(now)))
            eventually(lambda: get("fleet.json")["counts"]["ok"] == 1)
            assert get("sites/a%3F%25b.json")["messages"]["forecast"]["load"] == forecast(now)["load"]
            write_list(tmp_path, ["a?%b"], broker)
            eventually(lambda: len(get("fleet.json")["sites"]) == 1)
            (listed := tmp_path / "grid.toml").write_text(
                f'[monitor]\nnames = ["Grid.example.org"]\n{listed.read_text()}[[site]]\nid = "x"'
            )
            eventually(lambda: len(get("fleet.json")["sites"]) == 2)
            urlopen(Request(server.address, headers={"Host": "grid.example.org:443"})).close()
        for host, more in (("localhost:80", {}), ("gateway", {}), ("other.example.org", {"Via": "1.1 proxy"})):
            urlopen(Request(f"{server.address}fleet.json", headers={"Host": host, **more})).close()
        with pytest.raises(HTTPError, match="403"):
            urlopen(Request(server.address, headers={"Host": "other.example.org", "X-Forwarded-For": "127.0.0.1"}))
        for request, code in (("sites/elm.json", 404), ("server.py", 404), ("fleet.json", 501)):
            with pytest.raises(HTTPError, match=str(code)):
                urlopen(Request(server.address + request, method="POST" if code == 501 else "GET"))
