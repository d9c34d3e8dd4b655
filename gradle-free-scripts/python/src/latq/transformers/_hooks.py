"""Enters `from_pretrained` where it finds the weight files, and where it reads them.

transformers' own way in for a format goes by `quantization_config`. That cannot serve the folders
of latq's first release, whose configuration is the original's, so the files themselves decide.
"""

import functools
import inspect
from collections.abc import Callable
from contextlib import ExitStack
from pathlib import Path
from typing import Any

import torch
from safetensors.torch import load_file
from transformers import PreTrainedModel, modeling_utils
from transformers.quantizers import HfQuantizer
from transformers.utils.quantization_config import QuantizationConfigMixin

from latq._errors import LatqError
from latq.transformers import _weights
from latq.transformers._checkpoint import Shard, is_latq
from latq.transformers._jvm import log

# What `latq quantize` puts before the configuration's `transformers_weights`, to stop a
# transformers that lacks this plugin.
_NOTICE = (
    "[latq quantized this model: import latq.transformers before from_pretrained,"
    " or restore it with latq dequantize]"
)


def install() -> None:
    _wrap(modeling_utils, "_get_resolved_checkpoint_files", _find_files)
    _wrap(PreTrainedModel, "_load_pretrained_model", _read_files)
    _wrap(PreTrainedModel, "get_memory_footprint", _footprint)


def _wrap(owner: object, name: str, hook: Callable[..., Any]) -> None:
    """Has `hook` called in a function's place, with that function and its arguments by name."""
    original = getattr(owner, name)
    signature = inspect.signature(original)

    @functools.wraps(original)
    def wrapper(*args: object, **kwargs: object) -> Any:
        return hook(original, signature.bind(*args, **kwargs).arguments)

    takes_no_self = isinstance(inspect.getattr_static(owner, name), staticmethod | classmethod)
    setattr(owner, name, staticmethod(wrapper) if takes_no_self else wrapper)


def _find_files(find: Callable[..., Any], arguments: dict[str, Any]) -> Any:
    if named := arguments.get("transformers_explicit_filename"):
        arguments["transformers_explicit_filename"] = named.removeprefix(_NOTICE) or None
    files, index = find(**arguments)
    # transformers is about to open them, and its error for a damaged one would name no file.
    for path in filter(is_latq, map(Path, files or ())):
        with ExitStack() as stack:
            Shard(path, stack)
    return files, index


def _read_files(read: Callable[..., Any], arguments: dict[str, Any]) -> Any:
    model, settings = arguments["model"], arguments["load_config"]
    paths = [Path(file) for file in arguments["checkpoint_files"] or ()]
    coded = set(filter(is_latq, paths))
    if not coded:
        return read(**arguments)
    _require_plain_loading(paths[0].parent, settings)
    decodings = _weights.Decodings()
    with ExitStack() as stack:
        tensors: dict[str, Any] = {}
        for path in paths:
            tensors |= Shard(path, stack).tensors(decodings) if path in coded else load_file(path)
        result = read(**arguments | {"state_dict": tensors})
    _weights.settle(model)
    decodings.end_loading(settings.dtype)
    vars(model.config).pop("transformers_weights", None)
    for part in model.modules():
        if isinstance(part, PreTrainedModel):
            part.hf_quantizer = _Quantizer(QuantizationConfigMixin("latq"))
    return result


def _footprint(count: Callable[..., int], arguments: dict[str, Any]) -> int:
    return count(**arguments) - _weights.saved_bytes(arguments["self"])


def _require_plain_loading(folder: Path, settings: Any) -> None:
    if settings.hf_quantizer is not None:
        obstacle = "a quantization_config"
    elif settings.device_mesh is not None:
        obstacle = "tensor parallelism"
    elif "disk" in (settings.device_map or {}).values():
        obstacle = "offloading to disk"
    else:
        return
    raise LatqError(
        f"{folder} is quantized by latq, which does not go with {obstacle}. Load it without that, "
        "or restore it first with `latq dequantize`."
    )


class _Quantizer(HfQuantizer):  # type: ignore[misc]
    """Answers what transformers asks of a quantized model after loading."""

    is_trainable = True

    def is_serializable(self) -> bool:
        log.warning(
            "latq cannot save a model that runs from codes. Copy its folder; or call "
            "model.dequantize() first, to save floats."
        )
        return False

    def _dequantize(self, model: PreTrainedModel, dtype: torch.dtype) -> PreTrainedModel:
        _weights.dequantize(model, dtype)
        for part in model.modules():
            vars(part).pop("hf_quantizer", None)
        return model
