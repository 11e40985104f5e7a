import pytest

from towerwake import load_turbine
from turbines import write_turbine


@pytest.fixture(scope="session")
def turbine(tmp_path_factory):
    return load_turbine(write_turbine(tmp_path_factory.mktemp("turbine")))
