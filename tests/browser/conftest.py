import pytest

from harness.browser import Browser


@pytest.fixture
def browser():
    with Browser() as window:
        yield window
