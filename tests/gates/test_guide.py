"""docs/gate-rules.md does what it says."""
import pytest

from harness.guide import Reader, shell_blocks, steps

PAGE = "gate-rules.md"


@pytest.mark.once
def test_the_page_on_rules_prints_what_it_shows(installation):
    assert [commands for commands, _ in steps(PAGE)] == shell_blocks(PAGE)
    with Reader(installation) as reader:
        reader.run("keyward gate list")  # the first command of all remarks on the new data folder
        reader.follow(PAGE)
