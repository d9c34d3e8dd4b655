"""Finds the latq files of a model, and gathers their tensors."""

import json
import os
import re
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from latq._container import Container, PlainFileError
from latq._decoder import decode
from latq._errors import DamagedError, LatqError

# The files whose tensors keep their plain names: what a loader takes, and shards.
_OWN_NAMES = re.compile(r"((diffusion_pytorch_|open_clip_)?model|.*-\d+-of-\d+)\.safetensors$")


def load(path: str | os.PathLike[str]) -> dict[str, NDArray[Any]]:
    """Returns every tensor of a latq file or folder by name, in its original shape.

    Quantized tensors are float32. Copied tensors keep their type, except those that NumPy lacks:
    bfloat16 is widened to float32, and floats of 8 bits or fewer stay raw bytes. A tensor in a
    subfolder is named with it, as in `vae/conv_in.weight`. Where files of a folder repeat a name,
    those beside the model's own are named as in `consolidated.01.safetensors/output.weight`.

    Raises LatqError, or its subclass DamagedError or TooNewError. Every CRC is checked.
    """
    root = Path(path)
    with _blaming(root):
        files = list(_weight_files(root, "")) if root.is_dir() else [("", root)]
    if not files:
        raise LatqError(
            f"{root} holds no latq file. Name the output of `latq quantize`; if that run did not "
            "finish, give its command again."
        )
    # A folder may carry small files of its model unchanged, beside those that latq wrote.
    files = [(prefix, file) for prefix, file in files if not _is_plain(file)] or files
    contents = [(prefix, file, _tensors_of(file)) for prefix, file in files]
    holders = Counter(prefix + name for prefix, _, found in contents for name in found)
    tensors: dict[str, NDArray[Any]] = {}
    for prefix, file, found in contents:
        repeats = any(holders[prefix + name] > 1 for name in found)
        scope = f"{prefix}{file.name}/" if repeats and not _OWN_NAMES.match(file.name) else prefix
        for name, array in found.items():
            if tensors.setdefault(scope + name, array) is not array:
                raise LatqError(
                    f"{file} repeats the tensor {name!r} of another file in its folder. "
                    "Load the files one by one."
                )
    return tensors


def _tensors_of(file: Path) -> dict[str, NDArray[Any]]:
    with _blaming(file), file.open("rb") as stream:
        container = Container(file, stream)
        found = {name: container.array(name) for name in container.copied}
        for name, matrix in container.coded.items():
            sections = {key: container.array(f"{name}:{key}") for key in matrix.sections}
            found[name] = decode(matrix, sections)
    found |= {name: found[stored] for name, stored in container.twins.items()}
    for name, parts in container.stacks.items():
        found[name] = np.stack([found.pop(part) for part in parts])
    return found


def _is_plain(file: Path) -> bool:
    with _blaming(file), file.open("rb") as stream:
        try:
            Container(file, stream)
        except PlainFileError:
            return True
    return False


@contextmanager
def _blaming(path: Path) -> Iterator[None]:
    """Gives the path and the cure to the plain errors of the parsers and the decoder."""
    try:
        yield
    except OSError as error:
        raise LatqError(f"{path} cannot be read: {error}. Check the path and access.") from error
    except (ValueError, LookupError, TypeError, AttributeError, RecursionError) as error:
        cause = error if isinstance(error, ValueError) else f"its header is malformed ({error!r})"
        raise DamagedError(f"{path} is damaged: {cause}. Copy or quantize it again.") from error


def _weight_files(folder: Path, prefix: str) -> Iterator[tuple[str, Path]]:
    # Hidden entries include the work folders of unfinished runs.
    entries = sorted(entry for entry in folder.iterdir() if not entry.name.startswith("."))
    indexes = [entry for entry in entries if entry.name.endswith(".safetensors.index.json")]
    names = {entry.name for entry in entries if entry.suffix == ".safetensors" and entry.is_file()}
    for index in indexes:
        with _blaming(index):
            shards = set(json.loads(index.read_bytes())["weight_map"].values())
            if any(Path(shard).name != shard for shard in shards):
                raise ValueError("it names a file outside its folder")
        names |= shards
    # Parts may finish before the one that writes the index, so the names are checked as well.
    for name in list(names):
        if match := re.fullmatch(r"(.*)-\d{5}-of-(\d{5})\.safetensors", name):
            stem, count = match.groups()
            names |= {f"{stem}-{k + 1:05}-of-{count}.safetensors" for k in range(int(count))}
    for name in sorted(names):
        if not (folder / name).is_file():
            raise DamagedError(
                f"{folder / name} is missing from its model. Copy it, or run its part of "
                "`latq quantize`."
            )
        yield prefix, folder / name
    for entry in entries:
        if entry.is_dir():
            yield from _weight_files(entry, f"{prefix}{entry.name}/")
