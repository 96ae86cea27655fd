import matplotlib
import matplotlib.pyplot as plt
import pytest
from matplotlib.figure import Figure


@pytest.fixture(autouse=True)
def no_global_setting_changes():
    matplotlib.use("agg")
    settings = matplotlib.rcParams.copy()
    yield
    plt.close("all")
    assert matplotlib.rcParams == settings


@pytest.fixture
def ax():
    return Figure().subplots()
