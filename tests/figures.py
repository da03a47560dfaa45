"""Figures under test. This is a plugin, since a conftest here would not reach the docstrings' examples."""

import matplotlib.pyplot as plt
import pytest

plt.switch_backend("agg")


@pytest.fixture(autouse=True)
def close_figures():
    yield
    plt.close("all")
