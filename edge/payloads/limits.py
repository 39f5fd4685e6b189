"""These limits bound what one message may hold. Each is checked before the work that it bounds."""

from feedercast.edge.errors import FeedercastError

MAX_BYTES = 256 * 1024
MAX_DEPTH = 32  # levels of JSON objects and lists
MAX_ITEMS = 20_000  # JSON values, line protocol tags and fields, or protobuf fields
MAX_WEATHER_DAYS = 120  # from the first stamp of a weather message to its last
MAX_MAGNITUDE = 1e18  # a number beyond it is a device's mark for "no value", such as the largest float


class PayloadError(FeedercastError):
    """A message cannot be read, or is past a limit."""


def check_size(payload: bytes) -> None:
    if len(payload) > MAX_BYTES:
        raise PayloadError(f"the payload has {len(payload):,} bytes; the limit is {MAX_BYTES:,}")


def check_items(count: int) -> None:
    if count > MAX_ITEMS:
        raise PayloadError(f"the payload has over {MAX_ITEMS:,} items: send smaller batches")
