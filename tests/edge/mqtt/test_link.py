from feedercast.edge.config import load_config
from feedercast.edge.mqtt.link import Link
from feedercast.edge.mqtt.outbox import Outgoing
from support.broker import Broker, Client
from support.daemon import PLAIN, write_config


def test_messages_of_both_qos_that_waited_for_a_connection_all_go_out(tmp_path):
    with Broker(tmp_path) as broker, Client(broker, "waited") as client:
        link = Link(load_config(write_config(tmp_path, "", PLAIN, broker)))
        for number in range(100):
            link.publish(Outgoing("waited", str(number), retain=False, qos=number % 2))
        link.start()
        try:
            client.wait("waited", lambda payload: payload == b"99", patience=20)
        finally:
            link.stop()
        assert sorted(map(int, client.payloads("waited"))) == list(range(100))
