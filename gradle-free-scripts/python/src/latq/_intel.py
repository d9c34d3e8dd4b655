"""Shows OpenCL the CPU runtime that the extra `intel` installs, beside the system's drivers.

Its wheels register nothing, and leave open where their own libraries are.
"""

import ctypes
import hashlib
import importlib.metadata
import logging
import os
import sys
import tempfile
from pathlib import Path

_SYSTEM_VENDORS = Path("/etc/OpenCL/vendors")
_LOADER = "libOpenCL.so.1"
# The wheel's loader has no search path for these. Each needs only those before it.
_LOADER_NEEDS = ("libintlc.so.5", "libimf.so", "libsvml.so", "libirng.so")


def offer() -> None:
    """Prepares this process, and any that it starts. Does nothing without the extra."""
    driver = _driver()
    if driver is None:
        return
    try:
        # A user who lists the drivers keeps that list.
        if not {"OCL_ICD_VENDORS", "OCL_ICD_FILENAMES", "OPENCL_VENDOR_PATH"} & os.environ.keys():
            os.environ["OCL_ICD_VENDORS"] = f"{_vendors(driver)}/"
            os.environ.setdefault("CL_CONFIG_TBB_DLL_PATH", str(driver.parent))
        _provide_loader(driver.parent)
    except OSError as error:
        logging.getLogger("latq").warning(
            "latq cannot set up Intel's CPU runtime: %s. Check that XDG_CACHE_HOME (by default "
            "~/.cache) can be written to, or install the extra `intel` again.",
            error,
        )


def _driver() -> Path | None:
    try:
        files = importlib.metadata.files("intel-opencl-rt") if sys.platform == "linux" else None
    except importlib.metadata.PackageNotFoundError:
        return None
    found = (Path(str(file.locate())) for file in files or () if file.name == "libintelocl.so")
    return next((path.resolve() for path in found), None)


def _vendors(driver: Path) -> Path:
    """A folder that lists the system's drivers and this one: the loader reads only one folder."""
    entries = {file.name: file.read_bytes() for file in sorted(_SYSTEM_VENDORS.glob("*.icd"))}
    if not any(b"libintelocl" in entry for entry in entries.values()):
        entries["latq-intel.icd"] = os.fsencode(driver) + b"\n"
    cache = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache").absolute() / "latq"
    folder = cache / f"vendors-{hashlib.sha256(repr(entries).encode()).hexdigest()[:16]}"
    folder.mkdir(mode=0o700, parents=True, exist_ok=True)
    for name, entry in entries.items():
        if not (folder / name).exists():
            # Renamed into place, since another process may be reading the folder.
            with tempfile.NamedTemporaryFile(dir=folder, delete=False) as draft:
                draft.write(entry)
            Path(draft.name).replace(folder / name)
    return folder


def _provide_loader(libraries: Path) -> None:
    """Takes the wheel's OpenCL loader if the system has none."""
    try:
        ctypes.CDLL(_LOADER)
    except OSError:
        # The search path counts only for new processes; this one finds what is loaded already.
        for name in (*_LOADER_NEEDS, _LOADER):
            ctypes.CDLL(str(libraries / name))
        paths = [os.environ.get("LD_LIBRARY_PATH"), str(libraries)]
        os.environ["LD_LIBRARY_PATH"] = os.pathsep.join(filter(None, paths))
