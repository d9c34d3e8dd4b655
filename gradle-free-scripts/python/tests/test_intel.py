"""The set-up for Intel's runtime, on a stand-in for its wheel."""

import os
import sys
from pathlib import Path

import pytest

from latq import _intel

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="the extra is for Linux")


@pytest.fixture(autouse=True)
def _machine(tmp_path: Path, monkeypatch: pytest.MonkeyPatch) -> None:
    record = tmp_path / "lib" / "site" / "intel_opencl_rt-1.dist-info" / "RECORD"
    record.parent.mkdir(parents=True)
    record.write_text("../libintelocl.so,,\n")
    (tmp_path / "lib" / "libintelocl.so").touch()
    (tmp_path / "gpu.icd").write_text("libgpu.so\n")
    monkeypatch.syspath_prepend(record.parent.parent)
    monkeypatch.setattr(_intel, "_SYSTEM_VENDORS", tmp_path)
    monkeypatch.setattr(_intel, "_provide_loader", lambda _: None)
    monkeypatch.setattr(os, "environ", {"XDG_CACHE_HOME": str(tmp_path / "cache")})


def test_the_systems_drivers_stay_listed(tmp_path: Path) -> None:
    _intel.offer()
    listed = {file.read_text() for file in Path(os.environ["OCL_ICD_VENDORS"]).iterdir()}
    assert listed == {"libgpu.so\n", f"{tmp_path}/lib/libintelocl.so\n"}


def test_a_users_own_list_is_kept() -> None:
    os.environ["OCL_ICD_VENDORS"] = "mine.icd"
    _intel.offer()
    assert os.environ["OCL_ICD_VENDORS"] == "mine.icd"


def test_an_unusable_cache_gives_a_warning(
    tmp_path: Path, caplog: pytest.LogCaptureFixture
) -> None:
    (tmp_path / "cache").touch()
    _intel.offer()
    assert "OCL_ICD_VENDORS" not in os.environ
    assert "XDG_CACHE_HOME" in caplog.text
