import re
import shutil
import sys

import yaml

from feedercast.edge.config import load_config
from support.daemon import bundle
from support.firmware import needs
from support.pages import commands_of
from support.shared import ROOT
from support.shell import run

DEPLOY = ROOT / "deploy"


@needs("systemd-analyze")
def test_systemd_accepts_the_unit_and_rates_it_confined(tmp_path):
    unit = tmp_path / "feedercast.service"
    unit.write_text((DEPLOY / unit.name).read_text().replace("/opt/feedercast/bin/feedercast", sys.executable))
    [verify] = commands_of("verify")
    assert unit.name not in run(f"{verify} {unit}", tmp_path)
    run(f"systemd-analyze security --offline=true --threshold=15 {unit}", tmp_path)


def test_the_compose_file_and_its_config_agree(tmp_path):
    services = yaml.safe_load((DEPLOY / "compose.yaml").read_text())["services"]
    bundle().save(tmp_path / "site.fcb")
    config, daemon = load_config(shutil.copy(DEPLOY / "config/feedercast.toml", tmp_path)), services["feedercast"]
    assert f"listener {config.broker.port}" in (DEPLOY / "mosquitto.conf").read_text()
    assert config.broker.host in daemon["depends_on"] and f"record:{config.state}" in daemon["volumes"]
    assert f":{config.monitor_port}/health" in daemon["healthcheck"]["test"][-1]
    assert all(port.startswith("127.0.0.1:") for service in services.values() for port in service["ports"])


def test_the_unit_waits_for_the_clock_but_not_for_ever():
    """Being after a target that nobody wants, or that nothing holds back, is no wait."""
    unit = dict(line.split("=", 1) for line in (DEPLOY / "feedercast.service").read_text().splitlines() if "=" in line)
    assert "time-sync.target" in set(unit["Wants"].split()) & set(unit["After"].split())
    assert re.fullmatch(r"-\+timeout \d+ \S+/systemd-time-wait-sync", unit["ExecStartPre"])
