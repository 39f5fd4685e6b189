"""Read the config's [broker] table."""

import os
import re
from dataclasses import dataclass
from pathlib import Path

from feedercast.edge.errors import ConfigError
from feedercast.edge.tables import Table

BROKER_KEYS = (
    *("host", "port", "protocol", "username", "password_file", "password_env"),
    *("tls", "ca_file", "cert_file", "key_file"),
)


@dataclass(frozen=True)
class BrokerConfig:
    host: str = "localhost"
    port: int = 1883
    protocol: str = "3.1.1"
    username: str | None = None
    password_file: Path | None = None
    password_env: str | None = None
    tls: bool = False
    ca_file: Path | None = None
    cert_file: Path | None = None
    key_file: Path | None = None

    def __str__(self) -> str:
        return f"{self.host}:{self.port}"

    def password(self) -> bytes | None:
        """Read the password only when it is needed, so that no config object holds it."""
        if self.password_env:
            if self.password_env not in os.environ:
                raise ConfigError(f"broker: password_env: the variable {self.password_env} is not set")
            return os.fsencode(os.environ[self.password_env])
        try:
            data = self.password_file.read_bytes() if self.password_file else None
        except OSError as error:
            raise ConfigError(f"broker: password_file: {self.password_file}: {error.strerror}") from None
        return data and data.removeprefix(b"\xef\xbb\xbf").rstrip(b"\r\n")


def broker_config(table: Table, folder: Path) -> BrokerConfig:
    if "password" in table:
        raise table.error("a password does not belong in a config: use password_file or password_env")
    table.only(*BROKER_KEYS)
    files = {key: folder / table.text(key) for key in BROKER_KEYS if key.endswith("_file") and key in table}
    for key, needed in (("password_file", "username"), ("password_env", "username"), ("key_file", "cert_file")):
        if key in table and needed not in table:
            raise table.error(f"{key} needs {needed}: add it")
    has_certificates = "ca_file" in table or "cert_file" in table
    tls = table.flag("tls", has_certificates)
    if has_certificates and not tls:
        raise table.error("ca_file and cert_file need TLS: remove them, or tls = false")
    host = table.text("host", "localhost")
    if not re.fullmatch(r"([\w-]{1,63}\.)*[\w-]{1,63}\.?|[\da-fA-F.]*:[\da-fA-F.]*:[\w:.%]*", host):
        raise table.error("host must be a name or an address alone: the port and tls have keys of their own")
    if table.data.get("protocol") == 5:
        table = Table({**table.data, "protocol": "5"}, table.where)
    return BrokerConfig(
        host=host,
        port=table.integer("port", 8883 if tls else 1883, low=1, high=65535),
        protocol=table.choice("protocol", ("3.1.1", "5"), "3.1.1"),
        username=table.text("username", None),
        password_env=table.text("password_env", None),
        tls=tls,
        **files,
    )
