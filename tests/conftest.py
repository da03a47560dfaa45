import pytest
from hypothesis import settings

import npgen

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=40, database=None)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def acme():
    return npgen.datasets.load("acme")


@pytest.fixture(scope="session")
def eustocks():
    return npgen.datasets.load("eustocks")


@pytest.fixture(scope="session")
def pima():
    return npgen.datasets.load("pima")


@pytest.fixture(scope="session")
def retinopathy():
    """The arguments that describe the censored data to `fit`."""
    return {
        "data": npgen.datasets.load("retinopathy"),
        "observed": ["treated_observed", "untreated_observed"],
    }
