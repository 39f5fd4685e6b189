import logging
import threading

from feedercast.edge.daemon import logs
from feedercast.edge.mqtt import inbox
from feedercast.edge.mqtt.inbox import Inbox, Incoming


def message(topic, qos=0):
    return Incoming(topic, b"1", 1e18, receipt=(1, 1, qos))


def test_a_flood_on_one_topic_is_dropped_and_others_get_through():
    queue = Inbox(spares_disk=False)
    for _ in range(5000):
        queue.put(message("noisy"))
    queue.put(message("quiet"))
    assert (len(queue), queue.take_dropped()) == (1001, {"noisy": 4000})


def test_what_must_not_be_lost_waits_for_room():
    queue = Inbox(spares_disk=False)
    sender = threading.Thread(target=lambda: [queue.put(message("meter", qos=1)) for _ in range(5000)])
    sender.start()
    taken = 0
    while taken < 5000:
        assert len(queue) <= inbox.MAX_WAITING_A_TOPIC
        taken += len(queue.take(60))
    sender.join()
    assert not queue.take_dropped()


def test_a_steady_trickle_is_gathered_into_batches():
    queue, sizes = Inbox(spares_disk=True), []
    for _ in range(inbox.BURST + 30):
        queue.put(message("meter"))
        sizes.append(len(queue.take(0)))
    assert sizes[: inbox.BURST] == [1] * inbox.BURST and sizes[inbox.BURST :].count(inbox.FULL_BATCH) >= 2


def test_the_log_is_rationed_and_a_payload_cannot_forge_a_line():
    ration = logs.RateLimit()
    records = [logging.makeLogRecord({"msg": "one\ntwo" * 500}) for _ in range(1000)]
    passed = [record.getMessage() for record in records if ration.filter(record)]
    assert len(passed) == logs.LINES_A_MINUTE
    assert len(passed[0]) == logs.LINE_LENGTH and "\n" not in passed[0]
