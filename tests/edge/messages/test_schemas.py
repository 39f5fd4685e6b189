import json
import re
from importlib.resources import files
from pathlib import Path

import pytest
from jsonschema import Draft202012Validator

from support.daemon import PLAIN, Bench

MANUAL = Path(__file__).parents[3] / "docs/daemon.md"
OPTIONAL = {"dispatched", "revision", "dispatch", "parts", "heat", "pv_power_forecast"}


def validator(name):
    schema = json.loads((files("feedercast.edge.messages") / f"schemas/{name}.json").read_text())
    Draft202012Validator.check_schema(schema)
    return Draft202012Validator(schema)


@pytest.mark.parametrize("leaf", ["forecast", "tomorrow", "status", "recent", "home-assistant", "emhass"])
def test_a_schema_fits_the_daemons_messages_and_has_all_their_fields(served, leaf):
    check = validator("forecast" if leaf == "tomorrow" else leaf)
    messages = served.all(f"feedercast/elm/{leaf}")
    for message in (messages[0], messages[-1]):
        check.validate(message)
        assert message.keys() <= check.schema["properties"].keys() <= message.keys() | OPTIONAL
    for key in messages[-1]:
        without = {name: value for name, value in messages[-1].items() if name != key}
        assert check.is_valid(without) == (key in OPTIONAL)
        assert not check.is_valid(messages[-1] | {key: [[]]})


def test_the_status_of_a_site_that_cannot_start(tmp_path):
    (status,) = Bench(tmp_path, site=f'{PLAIN}\n[[site]]\nid = "oak"\nmeter = "m"').daemon.fleet.failures()
    validator("status").validate(json.loads(status.encode()))


def test_the_manuals_commands_and_their_replies(tmp_path):
    bench = Bench(tmp_path, "commands = true")
    commands = [json.loads(text) for text in re.findall(r'`(\{"command".*?\})`', MANUAL.read_text())]
    assert len(commands) >= 4
    for command in commands:
        validator("command").validate(command)
        validator("reply").validate(bench.command(**command))
    assert not validator("command").is_valid({"command": "exclude", "from": "2025-03-01"})
