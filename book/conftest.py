"""nbval compares a chapter's outputs. This has it check the numbers in the prose as well."""

import nbformat
import pytest
from quotations import faults


def pytest_runtest_setup(item: pytest.Item) -> None:
    tags = item.cell.metadata.get("tags", []) if hasattr(item, "cell") else []
    if "quotations" in tags and (found := faults(nbformat.read(item.path, 4))):
        pytest.fail(" ".join(found), pytrace=False)
