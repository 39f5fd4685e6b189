"""Read and write as much protobuf as Sparkplug needs. Its libraries would pin paho to an old version."""

from feedercast.edge.payloads.limits import PayloadError, check_items

VARINT, FIXED_64, DELIMITED, FIXED_32 = 0, 1, 2, 5
WIDTHS = {FIXED_64: 8, FIXED_32: 4}
MALFORMED = "the payload is not Sparkplug B, or is cut off"


class ProtobufMessage:
    """This holds one level of a message by field number. The messages within it share its count of items."""

    def __init__(self, data: bytes, root: "ProtobufMessage | None" = None) -> None:
        self._root: ProtobufMessage = root or self
        self._items = 0
        self._fields: dict[int, list[int | bytes]] = {}
        place = 0
        while place < len(data):
            self._root._items += 1
            check_items(self._root._items)
            key, place = varint_at(data, place)
            value, place = value_at(data, place, wire_type=key & 7)
            self._fields.setdefault(key >> 3, []).append(value)

    def integer(self, field: int) -> int | None:
        value = self._fields.get(field, [None])[-1]
        if isinstance(value, bytes):
            raise PayloadError(MALFORMED)
        return value

    def blobs(self, field: int) -> list[bytes]:
        values = self._fields.get(field, [])
        blobs = [value for value in values if isinstance(value, bytes)]
        if len(blobs) < len(values):
            raise PayloadError(MALFORMED)
        return blobs

    def text(self, field: int) -> str | None:
        blobs = self.blobs(field)
        return blobs[-1].decode(errors="replace") if blobs else None

    def messages(self, field: int) -> list["ProtobufMessage"]:
        return [ProtobufMessage(blob, self._root) for blob in self.blobs(field)]


def varint_at(data: bytes, place: int) -> tuple[int, int]:
    """Return a varint and its end. Each byte has seven bits, the lowest first; its top bit says that more follow."""
    value = 0
    for index, byte in enumerate(data[place : place + 10]):
        value |= (byte & 0x7F) << 7 * index
        if byte < 0x80:
            return value, place + index + 1
    raise PayloadError(MALFORMED)


def value_at(data: bytes, place: int, wire_type: int) -> tuple[int | bytes, int]:
    if wire_type == VARINT:
        return varint_at(data, place)
    if wire_type == DELIMITED:
        width, place = varint_at(data, place)
    elif wire_type in WIDTHS:
        width = WIDTHS[wire_type]
    else:
        raise PayloadError(MALFORMED)
    if place + width > len(data):
        raise PayloadError(MALFORMED)
    return data[place : place + width], place + width


def encoded(field: int, value: int | bytes) -> bytes:
    """Encode one field: an unsigned integer, a text or a message."""
    if isinstance(value, int):
        return varint(field << 3 | VARINT) + varint(value)
    return varint(field << 3 | DELIMITED) + varint(len(value)) + value


def varint(value: int) -> bytes:
    return bytes([value]) if value < 0x80 else bytes([value & 0x7F | 0x80]) + varint(value >> 7)
