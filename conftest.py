"""The examples in docstrings run as a user would type them: with only `sd` defined, in a folder of their own."""

import pytest

import semiring_dsl as sd


@pytest.fixture(autouse=True)
def _as_a_user(request):
    example = getattr(request.node, "dtest", None)
    if example and example.filename.endswith(".py"):
        example.globs = {"sd": sd, "__name__": "__main__"}
        request.getfixturevalue("monkeypatch").chdir(request.getfixturevalue("tmp_path"))
