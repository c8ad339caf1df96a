import ctypes
from types import SimpleNamespace

import pytest

import polypencil as pp
from polypencil.linalg import memory


@pytest.mark.parametrize(
    ("line", "folder", "file"),
    [
        ("0::/jobs/7/step", "", "memory.max"),
        ("4:cpu,memory:/jobs/7/step", "memory", "memory.limit_in_bytes"),
    ],
)
def test_the_limits_of_enclosing_control_groups_count(tmp_path, line, folder, file):
    for group, limit in {"jobs": 9000, "jobs/7": 5000, "jobs/7/step": "max", "other": 1}.items():
        (tmp_path / folder / group).mkdir(parents=True)
        (tmp_path / folder / group / file).write_text(f"{limit}\n")
    (tmp_path / "cgroup").write_text(f"9:pids:/other\n{line}\n")
    assert sorted(memory.cgroup_limits(tmp_path / "cgroup", tmp_path)) == [5000, 9000]


def test_a_container_sees_its_own_group_as_the_root(tmp_path):
    (tmp_path / "memory.max").write_text("7000\n")
    assert memory.cgroup_limits(tmp_path / "absent", tmp_path) == [7000]


def test_windows_is_asked_for_its_memory(monkeypatch):
    def status(pointer):
        # MEMORYSTATUSEX has 64 bytes. It starts with its size, and ullTotalPhys is at byte 8.
        words = ctypes.cast(pointer, ctypes.POINTER(ctypes.c_uint64))
        assert words[0] == 64
        words[1] = 2**28
        return 1

    windll = SimpleNamespace(kernel32=SimpleNamespace(GlobalMemoryStatusEx=status))
    monkeypatch.setattr(ctypes, "windll", windll, raising=False)
    assert memory.memory_limit() == 2**28
    with pytest.raises(pp.TooLargeError, match=r"may use 0\.2 GiB"):
        pp.polyeig(pp.gallery.damped_membrane(40))
