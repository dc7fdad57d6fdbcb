"""The man pages keep up with the program."""
import os
import re
import subprocess
from pathlib import Path

import pytest

pytestmark = pytest.mark.once
ROOT = Path(__file__).parents[2]
PAGES = ROOT / "docs/man"


def test_the_pages_pass_the_linter():
    result = subprocess.run(["mandoc", "-T", "lint", *os.listdir(PAGES)], cwd=PAGES,
                            stdin=subprocess.DEVNULL, capture_output=True, text=True)
    assert (result.returncode, result.stdout) == (0, "")


def test_keyward_1_has_exactly_the_commands_and_flags_of_the_program(installation):
    def flags(command):
        text = installation.run(*command.split(), "--help").stdout
        return set(re.findall(r"^  --(\S+)", text, re.M)) - {"data", "help"}

    commands = re.findall(r"^  ([a-z]+(?: [a-z-]+)?)", installation.run("--help").stdout, re.M)
    sections = (PAGES / "keyward.1").read_text().split("\n.Ss keyward ")[1:]
    described = {re.match("[a-z]+(?: [a-z-]+)?", section)[0]:
                 set(re.findall(r"^\.It Fl -(\S+)", section, re.M)) for section in sections}
    assert "key create" in commands
    assert described == {command: flags(command) for command in commands}


@pytest.mark.parametrize("page, source, entry", [
    ("keyward.conf.5", "src/base/settings.c", r'\{"(\w+)", offsetof\(Settings'),
    ("keyward-gate.8", "src/http/gate/policy.c", r'\{"(\w+)", read_')])
def test_every_setting_is_described(page, source, entry):
    described = re.findall(r"^\.It Ev KEYWARD_(\w+)", (PAGES / page).read_text(), re.M)
    assert described and set(described) == set(re.findall(entry, (ROOT / source).read_text()))
