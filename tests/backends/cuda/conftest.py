import shutil
import sys

import pytest

from semiring_dsl._backends.cuda import device
from tests.backends.cuda import stand_in as module


@pytest.fixture
def stand_in(monkeypatch, need):
    need(shutil.which("g++"), "g++")
    module.reset()
    monkeypatch.setitem(sys.modules, "cupy", module)
    return module.state


@pytest.fixture(params=["stand-in", *["GPU"] * device.is_present()])
def cupy(request):
    """The stand-in, and the real thing too where there is a device."""
    if request.param == "stand-in":
        request.getfixturevalue("stand_in")
    return device.cupy()
