"""A torch tensor that holds codes in place of floats.

A model keeps its own modules, and only their weights change. So a subclass of Linear, a tied head
or code that reads `weight.dtype` needs no case of its own: torch brings every operation here.
"""

import math
from collections.abc import Callable, Sequence
from typing import Any, NoReturn

import torch
from torch import nn
from torch.nn import functional
from torch.utils._pytree import tree_leaves, tree_map_only

from latq.transformers._rows import ReadOnlyError, Rows

Operation = Callable[..., Any]

_OPERATIONS: dict[str, Operation] = {}
_COMPOSITE = torch._C.DispatchKey.CompositeImplicitAutograd
_EXPORTS = (torch.Tensor.numpy, torch.Tensor.tolist, torch.Tensor.__array__)


def operation(*names: str) -> Callable[[Operation], Operation]:
    """Registers how torch's operations of these names go without decoding.

    Where the function returns NotImplemented, and for all other operations, the tensor is decoded
    for that one call.
    """

    def register(function: Operation) -> Operation:
        _OPERATIONS.update(dict.fromkeys(names, function))
        return function

    return register


class CodedTensor(torch.Tensor):  # type: ignore[misc]
    """Each coded row runs along `axis`; the other axes count rows, in row-major order.

    `on_decode` is told of each operation that needs floats.
    """

    rows: Rows
    axis: int
    is_matrix: bool
    on_decode: Callable[[str, Rows], None]

    def __new__(
        cls,
        rows: Rows,
        shape: Sequence[int],
        axis: int,
        on_decode: Callable[[str, Rows], None],
        dtype: torch.dtype = torch.float32,
        device: torch.device | str = "cpu",
    ) -> "CodedTensor":
        self: CodedTensor = cls._make_wrapper_subclass(cls, shape, dtype=dtype, device=device)
        self.rows, self.axis, self.on_decode = rows, axis, on_decode
        self.is_matrix = len(shape) == 2
        return self

    def derive(self, rows: Rows, shape: Sequence[int], axis: int) -> "CodedTensor":
        # torch wants a view to be of its base's kind.
        with torch.inference_mode(self.is_inference()):
            return CodedTensor(rows, shape, axis, self.on_decode, self.dtype, self.device)

    def multiply(self, vectors: torch.Tensor, bias: torch.Tensor | None = None) -> torch.Tensor:
        """Each vector's products with all rows, in the vectors' type."""
        output = self.rows.multiply(vectors)
        # After a product the caches are cold, and even a conversion that does nothing shows.
        if not vectors.is_cpu:
            output = output.to(vectors.device)
        if bias is not None:
            output.add_(bias)
        return output if vectors.dtype is torch.float32 else output.to(vectors.dtype)

    def decode(self, reason: str) -> torch.Tensor:
        self.on_decode(reason, self.rows)
        return self.floats()

    def floats(self) -> torch.Tensor:
        grid = [size for dim, size in enumerate(self.shape) if dim != self.axis]
        floats = self.rows.read(torch.arange(math.prod(grid), device="cpu")).view(*grid, -1)
        return floats.to(self.device, self.dtype).movedim(-1, self.axis).contiguous()

    @classmethod
    def __torch_function__(
        cls, func: Operation, types: object, args: Any = (), kwargs: Any = None
    ) -> Any:
        if not kwargs and not torch.is_grad_enabled():
            output = _shortcut(func, args)
            if output is not None:
                return output
        with torch._C.DisableTorchFunctionSubclass():
            if func in _EXPORTS:
                return func(args[0].decode(func.__name__), *args[1:], **kwargs or {})
            try:
                if func == torch.Tensor.data.__set__ and not _hold_same_rows(*args):
                    next(arg for arg in args if isinstance(arg, cls)).rows.refuse("replaced")
                return func(*args, **kwargs or {})
            except ReadOnlyError:
                # Some models rescale their own weights. Through a view, no write can get back.
                if not isinstance(args[0], cls) or not isinstance(args[0], nn.Parameter):
                    raise
            _become_floats(args[0])
        return func(*args, **kwargs or {})

    @classmethod
    def __torch_dispatch__(
        cls, func: Any, types: object, args: Any = (), kwargs: Any = None
    ) -> Any:
        kwargs = kwargs or {}
        name = func.overloadpacket.__name__
        with torch._C.DisableTorchFunctionSubclass():
            if func._schema.is_mutable:
                _refuse_writes(func, args, kwargs)
            elif name in _OPERATIONS:
                result = _OPERATIONS[name](*args, **kwargs)
                if result is not NotImplemented:
                    return result
            # In inference mode, torch leaves it to us to take `linear` and its like apart.
            if torch._C._dispatch_has_kernel_for_dispatch_key(func.name(), _COMPOSITE):
                return func._op_dk(_COMPOSITE, *args, **kwargs)
            inference = (
                args[0].is_inference() if func.is_view else torch.is_inference_mode_enabled()
            )
            with torch.inference_mode(inference), torch.no_grad():
                args, kwargs = tree_map_only(cls, lambda coded: coded.decode(name), (args, kwargs))
                return func(*args, **kwargs)

    def __deepcopy__(self, memo: dict[int, Any]) -> "CodedTensor":
        copy: CodedTensor = self.detach().requires_grad_(self.requires_grad)
        copy.__dict__.update(self.__dict__)
        return copy

    def __reduce_ex__(self, protocol: object) -> NoReturn:
        self.rows.refuse("pickled")

    def __repr__(self) -> str:
        return f"CodedTensor({self.rows.name!r}, shape={tuple(self.shape)}, dtype={self.dtype})"


def _shortcut(func: Operation, args: Sequence[Any]) -> torch.Tensor | None:
    """A layer's product, by a shorter way than torch's dispatcher, which tracks gradients."""
    if func is functional.linear:
        axis, vectors, weight, bias = 1, args[0], args[1], args[2] if len(args) > 2 else None
    elif func is torch.addmm and len(args) == 3:
        axis, (bias, vectors, weight) = 0, args
    else:
        return None
    if isinstance(vectors, CodedTensor) or isinstance(bias, CodedTensor):
        return None
    return weight.multiply(vectors, bias) if weight.is_matrix and weight.axis == axis else None


def _become_floats(weight: CodedTensor) -> None:
    with torch.inference_mode(weight.is_inference()), torch.no_grad():
        floats = nn.Parameter(weight.decode("a change in place"), weight.requires_grad)
    torch.utils.swap_tensors(weight, floats)


def _hold_same_rows(old: object, new: object) -> bool:
    return (
        isinstance(old, CodedTensor)
        and isinstance(new, CodedTensor)
        and (old.rows, old.axis) == (new.rows, new.axis)
    )


def _refuse_writes(func: Any, args: Sequence[object], kwargs: dict[str, object]) -> None:
    for index, argument in enumerate(func._schema.arguments):
        if argument.alias_info is not None and argument.alias_info.is_write:
            for value in tree_leaves(args[index] if index < len(args) else kwargs[argument.name]):
                if isinstance(value, CodedTensor):
                    value.rows.refuse("changed")
