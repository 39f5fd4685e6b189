"""Set a paho client up from the config's [broker]: its protocol, password and TLS."""

import socket
import ssl
from typing import Any

import paho.mqtt.client as mqtt
from paho.mqtt.enums import CallbackAPIVersion

from feedercast.edge.config import BrokerConfig
from feedercast.edge.errors import ConfigError

KEEPALIVE = 60  # seconds
FILTERS_A_PACKET = 8  # AWS IoT Core ends a connection that subscribes to more at once
STRICT_X509_FAULTS = range(78, 95)  # OpenSSL's codes for the checks that Python turns on from 3.13
STRICT_X509_CURE = (
    "Python 3.13 and later hold certificates to RFC 5280, so issue it again; "
    "for a CA, keep its key and name, and add `-addext keyUsage=critical,keyCertSign` to `openssl req`"
)


def new_client(broker: BrokerConfig, session: str | None = None) -> mqtt.Client:
    """Make a client that is not yet connected. `session` names a persistent session; the caller then acknowledges."""
    version_5 = broker.protocol == "5"
    client = mqtt.Client(
        CallbackAPIVersion.VERSION2,
        client_id=session or "",
        clean_session=None if version_5 else session is None,
        protocol=mqtt.MQTTv5 if version_5 else mqtt.MQTTv311,
        manual_ack=session is not None,
    )
    client.on_socket_open = _send_at_once
    if broker.username is not None:
        client.username_pw_set(broker.username, broker.password())  # type: ignore[arg-type]
    if broker.tls:
        client.tls_set_context(tls_context(broker))
    return client


def tls_context(broker: BrokerConfig) -> ssl.SSLContext:
    """The broker's certificate and name are always verified."""
    try:
        context = ssl.create_default_context(cafile=broker.ca_file)
    except OSError as error:
        raise ConfigError(f"broker: ca_file: {broker.ca_file}: {_pem_fault(error)}") from None
    if broker.cert_file:
        try:
            context.load_cert_chain(broker.cert_file, broker.key_file, password="")
        except OSError as error:
            files = " or ".join(str(file) for file in (broker.cert_file, broker.key_file) if file)
            raise ConfigError(f"broker: cert_file: {files}: {_pem_fault(error)}") from None
    return context


def why_unreachable(error: BaseException | None) -> str:
    """Explain an error in connecting."""
    if isinstance(error, ssl.SSLCertVerificationError):
        return error.verify_message + (f" ({STRICT_X509_CURE})" if error.verify_code in STRICT_X509_FAULTS else "")
    return getattr(error, "strerror", None) or str(error)


def _pem_fault(error: OSError) -> str:
    wrong = "it must be in PEM form, and a key must fit its certificate and have no passphrase"
    return wrong if isinstance(error, ssl.SSLError) else str(error.strerror)


def _send_at_once(_client: mqtt.Client, _userdata: object, link: Any) -> None:
    """Acknowledgements are tiny, and the broker waits for them."""
    link.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
