import pytest


@pytest.fixture(params=[".json", ".mat"])
def path(request, tmp_path):
    return tmp_path / f"run{request.param}"
