"""Enters `from_pretrained` where it finds the weight files, plans their place, and reads them.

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
from transformers import PretrainedConfig, PreTrainedModel, modeling_utils
from transformers.quantizers import HfQuantizer
from transformers.utils.quantization_config import QuantizationConfigMixin

from latq._errors import LatqError
from latq.transformers import _checkpoint, _heap, _sizes, _weights
from latq.transformers._checkpoint import Shard, is_latq
from latq.transformers._decodings import Decodings
from latq.transformers._jvm import log

# What `latq quantize` puts before the configuration's `transformers_weights`, to stop a
# transformers that lacks this plugin.
_NOTICE = (
    "[latq quantized this model: import latq.transformers before from_pretrained,"
    " or restore it with latq dequantize]"
)
# An attribute of the configuration while a model loads: nothing else reaches all the hooks.
_FILES = "_latq_files"


def install() -> None:
    _wrap(modeling_utils, "_get_resolved_checkpoint_files", _find_files)
    _wrap(modeling_utils, "_get_dtype", _choose_dtype)
    _wrap(modeling_utils, "_get_device_map", _place)
    _wrap(modeling_utils, "caching_allocator_warmup", _warm_up)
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


def _choose_dtype(choose: Callable[..., Any], arguments: dict[str, Any]) -> Any:
    files, config = list(arguments["checkpoint_files"] or ()), arguments["config"]
    if any(is_latq(Path(file)) for file in files):
        setattr(config, _FILES, list(map(str, files)))
        # transformers would find the float32 of the rows' means.
        if arguments["dtype"] == "auto" and config.dtype is None and is_latq(Path(files[0])):
            with ExitStack() as stack:
                config.dtype = Shard(Path(files[0]), stack).dtype()
    return choose(**arguments)


def _planned_sizes(model: PreTrainedModel) -> dict[str, _sizes.Size]:
    paths = list(map(Path, getattr(model.config, _FILES)))
    with ExitStack() as stack:
        return _sizes.plan(model, _checkpoint.tensors(paths, stack, Decodings()))


def _place(place: Callable[..., Any], arguments: dict[str, Any]) -> Any:
    model = arguments["model"]
    if not hasattr(model.config, _FILES) or not isinstance(arguments["device_map"], str):
        return place(**arguments)
    planner = _Quantizer({name: sum(size) for name, size in _planned_sizes(model).items()})
    device_map = place(**arguments | {"hf_quantizer": planner})
    if "disk" in device_map.values():
        size = sum(
            planner.param_element_size(model, name, parameter) * parameter.numel()
            for name, parameter in model.named_parameters()
            if name not in model.all_tied_weights_keys
        )
        raise LatqError(
            f"{model.config.name_or_path} takes {size / 1e6:.1f} MB even as codes, which does not "
            "fit the free memory or max_memory, and codes cannot be offloaded to disk. Make room, "
            "or quantize it to a smaller --size."
        )
    return device_map


def _warm_up(reserve: Callable[..., Any], arguments: dict[str, Any]) -> Any:
    """What torch reserves on a GPU is lost to the engine, so the codes are left out of it."""
    model = arguments["model"]
    if hasattr(model.config, _FILES):
        sizes = {name: size.floats for name, size in _planned_sizes(model).items()}
        arguments["hf_quantizer"] = _Quantizer(sizes)
    return reserve(**arguments)


def _read_files(read: Callable[..., Any], arguments: dict[str, Any]) -> Any:
    model, settings = arguments["model"], arguments["load_config"]
    paths = [Path(file) for file in arguments["checkpoint_files"] or ()]
    if not any(map(is_latq, paths)):
        return read(**arguments)
    _require_plain_loading(paths[0].parent, settings)
    decodings = Decodings()
    with ExitStack() as stack:
        tensors = _checkpoint.tensors(paths, stack, decodings)
        # The oldest releases of transformers tie a head only if it is missing.
        for head, table in model.all_tied_weights_keys.items():
            if table in tensors and tensors.get(head) is tensors[table]:
                del tensors[head]
        result = read(**arguments | {"state_dict": tensors})
    _weights.settle(model)
    _heap.trim()
    decodings.end_loading(settings.dtype)
    for part in model.modules():
        if isinstance(part, PreTrainedModel):
            part.hf_quantizer = _Quantizer({})
            _forget_files(part.config)
    return result


def _forget_files(config: PretrainedConfig) -> None:
    """A model that is saved as floats must not keep the notice, in any of its parts."""
    vars(config).pop("transformers_weights", None)
    vars(config).pop(_FILES, None)
    for value in vars(config).values():
        if isinstance(value, PretrainedConfig):
            _forget_files(value)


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
    """Answers what transformers asks of a quantized model."""

    is_trainable = True

    def __init__(self, element_sizes: dict[str, float]) -> None:
        super().__init__(QuantizationConfigMixin("latq"))
        self._element_sizes = element_sizes

    def param_element_size(self, model: PreTrainedModel, name: str, tensor: torch.Tensor) -> float:
        return self._element_sizes.get(name, tensor.element_size())

    def is_serializable(self) -> bool:
        log.warning(
            "latq cannot save a model that runs from codes. Copy its folder; or call "
            "model.dequantize() first, to save floats."
        )
        return False

    def dequantize(
        self, model: PreTrainedModel, dtype: torch.dtype | None = None
    ) -> PreTrainedModel:
        _weights.dequantize(model, dtype)
        for part in model.modules():
            vars(part).pop("hf_quantizer", None)
        return model
