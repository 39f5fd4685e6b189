"""Find the commands on the manual's pages, and sort them by the tests that run them."""

import re

from feedercast import cli
from support.shared import ROOT

DOCS = sorted((ROOT / "docs").glob("*.md"))
PAGES = [ROOT / "README.md", ROOT / "CHANGELOG.md", *DOCS]
# This matches a fenced block, or else code within a sentence or table.
CODE = re.compile(r"^```(\w*)\n(.*?)^```$|`([^`]+)`", re.MULTILINE | re.DOTALL)
NAMES = "|".join(cli.COMMANDS)
# Code within a sentence is a command if it starts with a word in lower case and has another, unless it is one of these.
NO_COMMAND = re.compile(
    rf"feedercast ({NAMES})$|({NAMES}) "  # a command's name, or a part of its line
    r"|\S+ [=×(]|gcc python3-dev|no limit$|peak (time|error)$|vs naive$"
)
# A job's tests take their commands from `commands_of`. The jobs are grouped by the file of those tests.
JOBS = {
    "use": rf"feedercast ({NAMES}) ",  # tests/test_manual.py, through `examples`
    "copy": r"sqlite3 ",
    "venv": r"python3 -m venv \.venv ",  # tests/test_manual_installs.py
    "pip": r"pip install ",
    "wheel": r"pip wheel ",
    "version": r"feedercast --version$",
    "first make": r"make (demo\b|test$)",
    "apt": r"apt install ",
    "make": r"make (test-slow|test-all|lint|soak|parity)$",  # tests/test_manual_developing.py
    "figures": r"python (-m feedercast\.tools\.|\.\./shared/bench/)",
    "fleet": r"make bench-fleet\b",
    "peers": r"\(openstef/bin/python ",
    "systemd": r"(useradd|install|sed) |(python3 -m venv )?/opt/|cp \S+ /etc/|systemctl enable ",  # tests/deploy
    "verify": r"systemd-analyze verify$",
    "reload": r"systemctl reload feedercast$",  # The unit's ExecReload line stands for it.
    "compose": r"cp \S+ deploy/|docker compose ",
}


def blocks_in(text, wanted):
    return [block for language, block, _ in CODE.findall(text) if language == wanted]


def typed_lines(block):
    """Return what follows each prompt of a console block. A line goes on after a backslash or in open brackets."""
    return re.findall(r"(?m)^[$#] ((?:\([^)]*\))?.*)", block.replace("\\\n", ""))


def commands_in(text):
    """Yield the commands of the console blocks and of the sentences. Blocks of `sh` and `python` are run whole."""
    for language, block, inline in CODE.findall(text):
        if language == "console":
            # A comment stays only if it offers further flags, after the word `also`.
            yield from (re.sub(r" +#(?!.*also --).*", "", line) for line in typed_lines(block))
        elif re.match(r"[a-z./][\w./-]* ", words := " ".join(inline.split())) and not NO_COMMAND.match(words):
            yield words


def commands_of(job):
    """Return each of the job's commands once, in the order of the pages."""
    found = [command for page in PAGES for command in commands_in(page.read_text()) if re.match(JOBS[job], command)]
    assert found, f"the manual has no command left for the job {job!r}"
    return list(dict.fromkeys(found))


def without_a_job(text):
    return [command for command in commands_in(text) if not any(re.match(job, command) for job in JOBS.values())]


def examples(text):
    """Yield each as (language, code). Of a console block or a sentence, only feedercast's own commands count."""
    for language, block, inline in CODE.findall(text):
        if language in ("sh", "python"):
            yield language, block
        elif language == "console":
            yield from (("sh", line) for line in typed_lines(block) if re.match(JOBS["use"], line))
        elif re.match(JOBS["use"], words := " ".join(inline.split())):
            yield "inline", re.sub(r" \[[^]]*\]", "", words)
