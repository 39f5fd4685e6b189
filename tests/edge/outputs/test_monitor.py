import json
import socket
from contextlib import ExitStack, closing
from http.client import HTTPConnection

import pytest
from prometheus_client.parser import text_string_to_metric_families

from feedercast.edge.config import load_config
from feedercast.edge.daemon.health import COUNTERS
from feedercast.edge.errors import ConfigError
from feedercast.edge.fleet_view import monitor
from feedercast.edge.fleet_view.server import MOST_CLIENTS
from feedercast.edge.outputs import prometheus
from support.broker import HOST, Broker, Client, eventually, free_port
from support.daemon import DAY, PLAIN, START, STATUS, Process, write_config


def get(port, path):
    with closing(HTTPConnection(HOST, port, timeout=30)) as connection:
        connection.request("GET", path)
        reply = connection.getresponse()
        return reply.status, reply.read().decode()


def parsed(text):
    samples = (sample for family in text_string_to_metric_families(text) for sample in family.samples)
    return {(each.name.removeprefix("feedercast_"), *each.labels.values()): each.value for each in samples}


def test_a_real_daemon_serves_metrics_and_follows_its_broker(tmp_path):
    port = free_port()
    with Broker(tmp_path) as broker:
        site = f"""{PLAIN}\n[[site]]\nid = 'oak "2"'\nmeter = "m"\n"""
        with Process(write_config(tmp_path, f"[monitor]\nport = {port}", site, broker)) as daemon:
            with Client(broker, STATUS) as client:
                client.wait(STATUS)
            assert get(port, "/health") == (200, "ok\n")
            assert "<title>feedercast</title>" in get(port, "/")[1] and get(port, "/nothing")[0] == 404
            failed, elm = json.loads(get(port, "/fleet.json")[1])["sites"]
            assert (failed["site"], failed["state"], elm["state"]) == ('oak "2"', "failed", "degraded")
            found = parsed(get(port, "/metrics")[1])
            assert found["broker_connected",] == found["sites", "degraded"] == found["sites", "failed"] == 1
            assert found["site_problem", 'oak "2"', "start"] == found["site_fallback", "elm", "profile"] == 1
            assert found["site_peak", "elm", "import"] > 0
            broker.stop()
            eventually(lambda: get(port, "/health") == (503, f"not connected to the broker at {HOST}:{broker.port}\n"))
            assert daemon.stop() == 0


def test_the_metrics_tell_what_the_status_does(served):
    found = parsed(prometheus.metrics(served.daemon.statuses(), True, True))
    assert {key: found[f"site_{key}_total", "elm"] for key in COUNTERS} == served.status["counts"]
    assert found["site_origin_timestamp_seconds", "elm"] == START + DAY


def test_it_is_off_and_on_loopback_unless_the_config_says_otherwise(tmp_path):
    config = load_config(write_config(tmp_path))
    assert (config.monitor_host, config.monitor_port) == ("127.0.0.1", None)


def test_a_loop_that_stands_still_is_unhealthy(served, monkeypatch):
    monkeypatch.setattr(served.daemon, "turned", served.daemon.turned - 1000)
    with monitor.Monitor(served.daemon, HOST, 0) as server:
        assert "stood still" in server.health_problem()


def test_a_port_in_use_is_named(served):
    with socket.create_server((HOST, 0)) as taken, pytest.raises(ConfigError, match=f"cannot listen on {HOST}"):
        monitor.Monitor(served.daemon, *taken.getsockname())


def test_idle_clients_take_a_bounded_number_of_threads(served):
    with monitor.Monitor(served.daemon, HOST, 0) as server, ExitStack() as stack:
        clients = [socket.create_connection(server.server_address, 3) for _ in range(MOST_CLIENTS + 1)]
        for client in clients:
            stack.enter_context(client)
        assert clients[-1].recv(1) == b""
