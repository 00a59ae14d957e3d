import pytest

from support.drivers import Rig


@pytest.fixture
def make_rig(tmp_path):
    """Make drivers whose ports are in the test's folder; they are closed after the test."""
    rigs = []

    def make(*args, **settings):
        rigs.append(Rig(tmp_path, *args, **settings))
        return rigs[-1]

    yield make
    for rig in rigs:
        rig.close()
