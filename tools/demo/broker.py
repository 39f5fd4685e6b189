"""Start a private broker on 127.0.0.1: Mosquitto, or else amqtt. Run as a module, this file is the amqtt one."""

import asyncio
import os
import shutil
import socket
import sys
from importlib.util import find_spec
from pathlib import Path

from feedercast.edge.errors import ConfigError
from feedercast.tools.demo.children import Child

HOST = "127.0.0.1"
KINDS = ("mosquitto", "amqtt")
# Packages put Mosquitto where a user's PATH seldom leads.
SYSTEM_FOLDERS = ("/usr/sbin", "/usr/local/sbin", "/opt/homebrew/sbin")
MOSQUITTO_SETTINGS = """\
allow_anonymous true
set_tcp_nodelay true
max_queued_messages 200000
max_inflight_messages 200
# Started by root, it would change to another user, and so lose its bond to us. Others ignore this line.
user root
"""


class LocalBroker(Child):
    """The broker starts at once on a free port, and `wait` returns when it listens."""

    def __init__(self, folder: Path, kind: str | None = None) -> None:
        mosquitto = shutil.which("mosquitto", path=os.pathsep.join([*os.get_exec_path(), *SYSTEM_FOLDERS]))
        self.kind = kind or ("mosquitto" if mosquitto else "amqtt")
        with socket.create_server((HOST, 0)) as probe:
            self.port: int = probe.getsockname()[1]
        if self.kind == "amqtt":
            if find_spec("amqtt") is None:
                raise ModuleNotFoundError(name="amqtt")
            command = [sys.executable, "-P", "-m", __name__, str(self.port)]
        elif mosquitto:
            (folder / "mosquitto.conf").write_text(f"listener {self.port} {HOST}\n{MOSQUITTO_SETTINGS}")
            command = [mosquitto, "-c", str(folder / "mosquitto.conf")]
        else:
            raise ConfigError("Mosquitto is not installed: get it from your system's packages")
        super().__init__("broker", command, folder)

    def wait(self) -> None:
        self.wait_until(self._listens)

    def _listens(self) -> bool:
        with socket.socket() as probe:
            return probe.connect_ex((HOST, self.port)) == 0


async def serve(port: int) -> None:
    from amqtt.broker import Broker

    plugins = {"amqtt.plugins.authentication.AnonymousAuthPlugin": {"allow_anonymous": True}}
    await Broker({"listeners": {"default": {"type": "tcp", "bind": f"{HOST}:{port}"}}, "plugins": plugins}).start()
    await asyncio.Event().wait()


if __name__ == "__main__":
    asyncio.run(serve(int(sys.argv[1])))
