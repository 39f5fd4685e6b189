"""The lines of docs/install.md set up a daemon that runs. They act on a folder that stands for the machine's root."""

import json
import os
import re
import shutil
import sys
from pathlib import Path

import pytest

from feedercast.edge.config import load_config
from support.broker import HOST, Broker, Client, eventually, free_port, needs_mosquitto
from support.daemon import STATUS, bundle
from support.firmware import needs
from support.pages import commands_of
from support.shell import clone, run, started

pytestmark = pytest.mark.slow

# These options make a program act on another root. With one, systemctl can enable a service but not start it.
OTHER_ROOT = {"useradd ": "useradd --prefix {root} ", "systemctl enable --now ": "systemctl --root={root} enable "}
TOUCH_ONLY_THEIR_PATHS = ("python3 -m venv ", "/opt/feedercast/bin/", "install -D ", "sed -i ", "cp ")


@pytest.fixture
def folder(tmp_path):
    bundle().save((folder := clone(tmp_path)) / "elm.fcb")
    return folder


def under(root, command):
    """Move every absolute path under the root. A program that may change more than its paths is refused."""
    moved = re.sub(r"(?<!\S)(?<!--shell )/", f"{root}/", command)
    for start, other in OTHER_ROOT.items():
        if command.startswith(start) and not re.search("[;&|]", command):
            return other.format(root=root) + moved.removeprefix(start)
    assert all(part.startswith(TOUCH_ONLY_THEIR_PATHS) for part in re.split(r" *[;&|]+ *", command)), command
    return moved


def edit(file, changes):
    text = file.read_text()
    for old, new in changes.items():
        assert old in text, old
        text = text.replace(old, new)
    file.write_text(text)


def wait_for(words, daemon, log):
    eventually(lambda: words in log.read_text() or daemon.poll() is not None)
    assert words in log.read_text(), log.read_text()


@needs_mosquitto
@needs("cc", "useradd", "systemctl")
def test_the_service_is_set_up_starts_and_reloads(folder, tmp_path):
    """systemd does not run here, so the unit's own lines stand for `--now` and for `systemctl reload`."""
    ((root := tmp_path / "root") / "etc/systemd/system").mkdir(parents=True)
    for name in ("passwd", "group"):
        (root / "etc" / name).touch()
    run("\n".join([under(root, command) for command in commands_of("systemd")]), folder, python=sys.base_prefix)

    unit = dict(re.findall(r"(?m)^(\w+)=(.*)", (root / "etc/systemd/system/feedercast.service").read_text()))
    assert re.fullmatch(rf"{unit['User']}:.*/nologin\n", (root / "etc/passwd").read_text())
    assert (root / "etc/group").read_text().startswith("feedercast:")
    assert run(f"systemctl --root={root} is-enabled feedercast", folder) == "enabled\n"
    config, state = root / "etc/feedercast/feedercast.toml", Path("/var/lib", unit["StateDirectory"])
    assert load_config(config).state == state

    with Broker(tmp_path) as broker, Client(broker, STATUS) as client:
        edit(config, {f'"{state}"': f'"{root}{state}"', "# port = 1883": f"port = {broker.port}"})
        with started(f"exec {under(root, unit['ExecStart'])}", root, python=sys.base_prefix) as (daemon, log):
            wait_for("connected to the broker", daemon, log)
            assert client.wait_json(STATUS)["state"] != "failed" and Path(f"{root}{state}/record.sqlite").exists()
            assert "again" not in log.read_text()
            run(unit["ExecReload"], root, MAINPID=str(daemon.pid))
            wait_for("again; sites running: 1", daemon, log)


def test_a_line_that_could_change_the_machine_is_refused():
    assert under("/a", "cp b /etc/b") == "cp b /a/etc/b"
    for command in ("systemctl enable b", "cp b /etc/b && groupadd b", "useradd b; groupadd b"):
        with pytest.raises(AssertionError):
            under("/a", command)


@needs("docker-compose")
def test_compose_reads_the_file_and_mounts_the_bundle_where_the_check_looks(folder, tmp_path):
    """Without an engine, Compose can only say what it would start."""
    copy, up, check = commands_of("compose")
    ask = up.replace("docker compose", "docker-compose").replace("up --detach", "config --format json")
    services = json.loads(run(f"{copy}\n{ask}", folder, DOCKER_HOST=f"unix://{tmp_path}/none"))["services"]
    name, config = re.fullmatch(up.replace("up --detach", r"exec (\S+) feedercast check (\S+)"), check).groups()
    mounts = {Path(volume["target"]): volume["source"] for volume in services[name]["volumes"]}
    assert load_config(Path(mounts[Path(config).parent], Path(config).name)).sites[0].bundle.exists()
    assert Path(services[name]["build"]["context"], services[name]["build"]["dockerfile"]).exists()


def test_the_containers_commands_run_with_their_configs_outside_a_container(folder, tmp_path):
    copy, _, check = commands_of("compose")
    run(copy, folder)
    config = shutil.copytree(folder / "deploy/config", tmp_path / "etc/feedercast") / "feedercast.toml"
    image = dict(re.findall(r"(?m)^(ENTRYPOINT|CMD) (.*)", (folder / "deploy/Containerfile").read_text()))
    serve = " ".join(json.loads(image["ENTRYPOINT"]) + json.loads(image["CMD"]))
    serve, check = (line.replace(" /", f" {tmp_path}/") for line in (serve, check.split(" exec feedercast ")[1]))
    settings = re.findall(r"(?m)^(?!listener|persistence_location)\w.*", (folder / "deploy/mosquitto.conf").read_text())
    with Broker(tmp_path, *settings) as broker:
        addresses = {'"mosquitto"': f'"{HOST}"\nport = {broker.port}', "0.0.0.0": HOST, "9464": str(free_port())}
        edit(config, addresses | {'"/var/': f'"{tmp_path}/var/'})
        with started(serve, tmp_path) as (daemon, log):
            wait_for("connected to the broker", daemon, log)
            assert f"{broker.port} lets us in" in run(f"{check} --listen 0.1", tmp_path)


@pytest.mark.skipif(not os.environ.get("CONTAINERS"), reason="it needs a Docker engine: CONTAINERS=1 runs it on yours")
def test_the_containers_start_and_pass_the_check(folder):
    """The project has a name of its own, so that removing its volumes cannot touch those of a real one."""
    copy, up, check = commands_of("compose")
    project = {"COMPOSE_PROJECT_NAME": f"feedercast-test-{os.getpid()}"}
    try:
        assert "lets us in" in run(f"{copy}\n{up}\n{check}", folder, **project)
    finally:
        run(up.replace("up --detach", "down --volumes --rmi local"), folder, **project)
