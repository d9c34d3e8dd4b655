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

from latq.transformers._decodings import Decodings
from latq.transformers._rows import ReadOnlyError, Rows, numbers

Operation = Callable[..., Any]

_OPERATIONS: dict[str, Operation] = {}
_COMPOSITE = torch._C.DispatchKey.CompositeImplicitAutograd
_EXPORTS = (torch.Tensor.numpy, torch.Tensor.tolist, torch.Tensor.__array__)
_MATRIX_PRODUCTS = (torch.matmul, torch.mm, torch.Tensor.matmul, torch.Tensor.__matmul__)
# All that a convolution's kernel can take without being decoded.
_RESHAPING = {"alias", "detach", "_to_copy", "view", "_unsafe_view", "squeeze"}
_NO_MEMORY = 1 << 62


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

    In a convolution's kernel, a row runs along `axis` and all the axes after it.
    """

    rows: Rows
    axis: int
    is_matrix: bool
    is_kernel: bool
    decodings: Decodings
    # Whether it is a parameter of no known layer, so that only its use can show its input axis.
    is_bare = False

    def __new__(cls, data: torch.Tensor, requires_grad: bool = True) -> Any:
        """accelerate makes a moved parameter by calling the type of the old one."""
        return nn.Parameter(data, requires_grad)

    @classmethod
    def of(
        cls,
        rows: Rows,
        shape: Sequence[int],
        axis: int,
        decodings: Decodings,
        dtype: torch.dtype = torch.float32,
        device: torch.device | str = "cpu",
    ) -> "CodedTensor":
        self: CodedTensor = cls._make_wrapper_subclass(cls, shape, dtype=dtype, device=device)
        self.rows, self.axis, self.decodings = rows, axis, decodings
        self.is_matrix, self.is_kernel = len(shape) == 2, shape[axis] != rows.columns
        return self

    def derive(self, rows: Rows, shape: Sequence[int], axis: int) -> "CodedTensor":
        # torch wants a view to be of its base's kind.
        with torch.inference_mode(self.is_inference()):
            return CodedTensor.of(rows, shape, axis, self.decodings, self.dtype, self.device)

    def decode(self, reason: str, for_good: bool = False) -> torch.Tensor:
        self.decodings.note(reason, self.rows, for_good)
        return self.floats()

    def floats(self) -> torch.Tensor:
        floats = self.rows.read(numbers(self.rows.size)).to(self.device, self.dtype)
        by_row = floats.view(math.prod(self.shape[: self.axis]), -1, self.rows.columns)
        return by_row.mT.contiguous().view(self.shape)

    def data_ptr(self) -> int:
        """No memory has this address. Libraries take tensors with one address for tied."""
        return _NO_MEMORY | id(self.rows)

    def share_memory_(self) -> "CodedTensor":
        """There are no floats to move."""
        return self

    @classmethod
    def __torch_function__(
        cls, func: Operation, types: object, args: Any = (), kwargs: Any = None
    ) -> Any:
        if not kwargs and not torch.is_grad_enabled():
            output = _shortcut(func, args)
            if output is not None:
                return output
        if func in _MATRIX_PRODUCTS and len(args) == 2 and _runs_along_outputs(args[1]):
            _become_floats(args[1], "a product across their coded rows")
            return func(*args, **kwargs or {})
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
            _become_floats(args[0], "a change in place")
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
            elif name in _OPERATIONS and (name in _RESHAPING or not _has_kernel(args)):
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
    return weight.rows.multiply(vectors, bias) if weight.is_matrix and weight.axis == axis else None


def _has_kernel(args: Sequence[Any]) -> bool:
    operands = args[0] if isinstance(args[0], list | tuple) else args
    return any(isinstance(operand, CodedTensor) and operand.is_kernel for operand in operands)


def _runs_along_outputs(right: object) -> bool:
    """Of a product's right factor, which would be decoded for every call."""
    return isinstance(right, CodedTensor) and right.is_bare and right.axis == 1


def _become_floats(weight: CodedTensor, reason: str) -> None:
    with torch.inference_mode(weight.is_inference()), torch.no_grad():
        floats = nn.Parameter(weight.decode(reason, for_good=True), weight.requires_grad)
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
