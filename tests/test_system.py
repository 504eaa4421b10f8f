"""The limits of Linux's control groups."""

from semiring_dsl import _system


def test_the_least_limit_from_our_group_upwards_binds(tmp_path, monkeypatch):
    (own := tmp_path / "jobs" / "ours").mkdir(parents=True)
    files = {
        own / "memory.max": "max",
        own.parent / "memory.max": "1000",
        own / "cpu.max": "max 100",
        own.parent / "cpu.max": "50 100",
    }
    for path, text in (files | {tmp_path / "cgroup": "0::/jobs/ours\n"}).items():
        path.write_text(text)
    monkeypatch.setattr(_system, "_GROUPS", tmp_path)
    monkeypatch.setattr(_system, "_OWN_GROUP", tmp_path / "cgroup")
    monkeypatch.setattr(_system, "_quota", _system._quota.__wrapped__)
    assert (_system.available_memory(), _system.core_count()) == (0, 1)
