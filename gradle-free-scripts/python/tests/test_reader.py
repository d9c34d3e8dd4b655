"""Holds the reader to the golden files, and to clear errors on anything else."""

import json
import re
import shutil
import zlib
from pathlib import Path
from typing import Any

import numpy as np
import pytest
import safetensors
from safetensors.numpy import save_file

import latq
from latq._lattices import LATTICES
from tools import invalid_files

GOLDEN = sorted((Path(__file__).resolve().parents[3] / "test-data/golden").glob("*/*.latq"))
each_golden_file = pytest.mark.parametrize("golden", GOLDEN, ids=lambda path: path.stem)


@pytest.fixture
def sample() -> Path:
    return min(GOLDEN, key=lambda path: path.stat().st_size)


def stored(path: Path) -> dict[str, Any]:
    """The tensors as the safetensors package reads them."""
    return dict(safetensors.deserialize(path.read_bytes()))


def metadata(path: Path) -> dict[str, str]:
    data = path.read_bytes()
    return dict(json.loads(data[8 : 8 + int.from_bytes(data[:8], "little")])["__metadata__"])


def rewritten(source: Path, target: Path, old: bytes, new: bytes) -> Path:
    """A copy with a changed header under a right CRC, as a faulty writer would leave it."""
    data = source.read_bytes()
    end = 8 + int.from_bytes(data[:8], "little")
    text, count = re.subn(old, new, data[8:end], count=1)
    assert count == 1
    header = len(text).to_bytes(8, "little") + text
    checksum = re.compile(rb'(?<="latq.checksum":").{8}')
    crc = zlib.crc32(checksum.sub(b"00000000", header))
    target.write_bytes(checksum.sub(b"%08x" % crc, header) + data[end:])
    return target


def test_the_golden_files_cover_every_lattice() -> None:
    codes = [v for path in GOLDEN for k, v in metadata(path).items() if k.startswith("latq.code.")]
    assert {json.loads(code)["lattice"] for code in codes} == {*LATTICES, "trellis"}


@each_golden_file
def test_decodes_to_the_bits_of_java(golden: Path) -> None:
    expected = stored(golden.with_suffix(".expected.safetensors"))
    found = latq.load(golden)
    assert found.keys() == expected.keys() != set()
    for name, tensor in expected.items():
        data = bytes(tensor["data"])
        if tensor["dtype"] == "BF16":
            data = b"".join(b"\0\0" + data[at : at + 2] for at in range(0, len(data), 2))
        assert list(found[name].shape) == tensor["shape"], name
        assert found[name].tobytes() == data, name
        assert tensor["dtype"] != "F32" or found[name].dtype == np.float32, name


@each_golden_file
def test_safetensors_opens_the_file(golden: Path) -> None:
    assert any(name.endswith(":digits") for name in stored(golden))


def test_any_changed_byte_is_an_error(sample: Path, tmp_path: Path) -> None:
    data, path = sample.read_bytes(), tmp_path / "changed.latq"
    header_end = 8 + int.from_bytes(data[:8], "little")
    for at in [*range(header_end), *range(header_end, len(data), 37), len(data) - 1]:
        path.write_bytes(data[:at] + bytes([data[at] ^ 1 << at % 8]) + data[at + 1 :])
        with pytest.raises(latq.LatqError, match=r"changed\.latq"):
            latq.load(path)


def test_any_other_length_is_damage(sample: Path, tmp_path: Path) -> None:
    data, path = sample.read_bytes(), tmp_path / "cut.latq"
    for length in [*range(10), *range(10, len(data), 101), len(data) - 1, len(data) + 1]:
        path.write_bytes((data + b"\0")[:length])
        with pytest.raises(latq.DamagedError, match=f"it has {length} bytes"):
            latq.load(path)


def test_a_newer_version_says_to_upgrade(sample: Path, tmp_path: Path) -> None:
    path = rewritten(sample, tmp_path / "new.latq", b'version":"1"', b'version":"9"')
    with pytest.raises(latq.TooNewError, match=r"version 9.*Upgrade"):
        latq.load(path)


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        (rb'(version":)"1"', rb'\1"0"', "format version is '0'"),
        (rb'("q\\":)\d+', rb"\g<1>1", "q is 1"),
        (rb'("kept\\":)\d+', rb"\g<1>9999999", "kept is 9999999"),
        (rb'("lattice\\":\\")', rb"\1x", "is no lattice"),
        (rb'"limit\\"', rb'"other\\"', "have the fields"),
        (rb':means"', rb':other"', "is missing"),
        (rb'"U16"', rb'"I16"', "must be U16"),
    ],
)
def test_wrong_parameters_are_damage(
    sample: Path, tmp_path: Path, old: bytes, new: bytes, cause: str
) -> None:
    with pytest.raises(latq.DamagedError, match=cause):
        latq.load(rewritten(sample, tmp_path / "wrong.latq", old, new))


@pytest.mark.parametrize("path", sorted(invalid_files.FOLDER.glob("*.latq")), ids=lambda p: p.stem)
def test_refuses_the_files_that_java_refuses(path: Path) -> None:
    with pytest.raises(latq.DamagedError, match=path.name) as caught:
        latq.load(path)
    assert "does not match" not in str(caught.value)


def test_takes_the_files_that_those_were_made_from() -> None:
    on_disk = {path: path.read_bytes() for path in invalid_files.FOLDER.rglob("*.latq")}
    assert on_disk == dict(invalid_files.files())
    found = {path.stem: latq.load(path) for path in on_disk if path.parent.name == "valid"}
    assert all(tensors["w"].shape == (1, 16) for tensors in found.values())
    assert found["links"].keys() == {"b", "s", "v", "w"}
    assert found["links"]["s"].tolist() == [found["links"]["v"].tolist()] * 2


def test_other_inputs_say_what_they_are(tmp_path: Path) -> None:
    with pytest.raises(latq.LatqError, match="holds no latq file"):
        latq.load(tmp_path)
    with pytest.raises(latq.LatqError, match="cannot be read"):
        latq.load(tmp_path / "absent")
    save_file({"weight": np.ones(3)}, tmp_path / "plain")
    with pytest.raises(latq.LatqError, match="latq did not write"):
        latq.load(tmp_path / "plain")
    (tmp_path / "page").write_text("<!DOCTYPE html><html></html>")
    with pytest.raises(latq.LatqError, match="not a latq file"):
        latq.load(tmp_path / "page")


def test_a_folder_names_tensors_with_their_subfolder(sample: Path, tmp_path: Path) -> None:
    for folder in (".", "vae", ".latq-partial"):
        (tmp_path / folder).mkdir(exist_ok=True)
        shutil.copy(sample, tmp_path / folder / "model.safetensors")
    alone, found = latq.load(sample), latq.load(tmp_path)
    assert found.keys() == {prefix + name for prefix in ("", "vae/") for name in alone}
    assert all(found[f"vae/{name}"].tobytes() == alone[name].tobytes() for name in alone)
    shutil.copy(sample, tmp_path / "second.safetensors")
    assert latq.load(tmp_path).keys() - found.keys() == {f"second.safetensors/{n}" for n in alone}
    shutil.copy(sample, tmp_path / "second-00001-of-00001.safetensors")
    with pytest.raises(latq.LatqError, match="repeats the tensor"):
        latq.load(tmp_path)


@pytest.mark.parametrize(
    ("present", "listed", "cause"),
    [
        ("a.safetensors", "b.safetensors", "b.safetensors is missing"),
        ("m-00002-of-00002.safetensors", None, "m-00001-of-00002.safetensors is missing"),
        ("a.safetensors", "../a.safetensors", "outside its folder"),
    ],
)
def test_an_incomplete_folder_is_damage(
    sample: Path, tmp_path: Path, present: str, listed: str | None, cause: str
) -> None:
    shutil.copy(sample, tmp_path / present)
    if listed:
        index = {"weight_map": {"one": present, "two": listed}}
        (tmp_path / "model.safetensors.index.json").write_text(json.dumps(index))
    with pytest.raises(latq.DamagedError, match=cause):
        latq.load(tmp_path)
