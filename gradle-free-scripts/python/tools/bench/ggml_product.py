"""A matrix product on ggml's CPU backend, set up as llama.cpp does it. Nothing is ever freed."""

import ctypes
from collections.abc import Callable
from ctypes import POINTER, c_bool, c_char_p, c_int, c_int64, c_size_t, c_void_p

import numpy as np

from tools.command import THREADS, fail, log
from tools.ggml import Bytes, Floats, Type, function

_F32 = 0
_WARNING_AND_ERROR = (3, 4)
_CONTEXT_BYTES = 1 << 20


class _ContextParameters(ctypes.Structure):
    _fields_ = (("bytes", c_size_t), ("memory", c_void_p), ("headers_only", c_bool))


def _pointer(name: str, *pointers: int) -> int:
    """Calls a function that takes pointers and returns one."""
    return int(function(name, c_void_p, *[c_void_p] * len(pointers))(*pointers) or 0)


def _context() -> int:
    parameters = _ContextParameters(_CONTEXT_BYTES, None, True)
    return int(function("init", c_void_p, _ContextParameters)(parameters))


def _tensor(context: int, number: int, rows: int, columns: int) -> int:
    create = function("new_tensor_2d", c_void_p, c_void_p, c_int, c_int64, c_int64)
    return int(create(context, number, columns, rows))


def _log_warnings(level: int, text: bytes, _: int) -> None:
    if level in _WARNING_AND_ERROR:
        log(text.decode(errors="replace").strip())


# ggml keeps this pointer, so it must outlive every call.
_LOG_CALLBACK = ctypes.CFUNCTYPE(None, c_int, c_char_p, c_void_p)(_log_warnings)


def _backend() -> int:
    function("log_set", None, c_void_p, c_void_p)(_LOG_CALLBACK, None)
    backend = _pointer("backend_cpu_init")
    # Room for a ggml_threadpool_params, which ggml fills in itself.
    parameters = ctypes.create_string_buffer(4096)
    function("threadpool_params_init", None, c_void_p, c_int)(parameters, THREADS)
    pool = _pointer("threadpool_new", ctypes.addressof(parameters))
    function("backend_cpu_set_n_threads", None, c_void_p, c_int)(backend, THREADS)
    function("backend_cpu_set_threadpool", None, c_void_p, c_void_p)(backend, pool)
    return backend


def _extra_buffer_types(backend: int) -> list[int]:
    find = function("backend_reg_get_proc_address", c_void_p, c_void_p, c_char_p)
    address = find(_pointer("backend_cpu_reg"), b"ggml_backend_dev_get_extra_bufts")
    device = _pointer("backend_get_device", backend)
    listed = ctypes.CFUNCTYPE(POINTER(c_void_p), c_void_p)(address)(device)
    types: list[int] = []
    while listed[len(types)]:
        types.append(listed[len(types)])
    return types


def product(
    kind: Type, coded: Bytes, vectors: Floats, out: Floats, repack: bool
) -> tuple[Callable[[], None], bool]:
    """Returns a call that fills `out`, and whether the weights in memory really are repacked."""
    backend = _backend()
    plain = _pointer("backend_cpu_buffer_type")
    for buffer_type in [*(_extra_buffer_types(backend) if repack else []), plain]:
        weight_context, context = _context(), _context()
        weights = _tensor(weight_context, kind.number, len(coded), vectors.shape[1])
        operand = _tensor(context, _F32, *vectors.shape)
        result = _pointer("mul_mat", context, weights, operand)
        buffer = _pointer("backend_alloc_ctx_tensors_from_buft", weight_context, buffer_type)
        if function("backend_supports_op", c_bool, c_void_p, c_void_p)(backend, result):
            break
        function("backend_buffer_free", None, c_void_p)(buffer)
    else:
        fail("ggml cannot multiply this type")
    _pointer("backend_alloc_ctx_tensors_from_buft", context, plain)
    graph = _pointer("new_graph", context)
    function("build_forward_expand", None, c_void_p, c_void_p)(graph, result)

    write = function("backend_tensor_set", None, c_void_p, c_void_p, c_size_t, c_size_t)
    read = function("backend_tensor_get", None, c_void_p, c_void_p, c_size_t, c_size_t)
    compute = function("backend_graph_compute", c_int, c_void_p, c_void_p)
    write(weights, coded.ctypes.data, 0, coded.nbytes)
    in_memory = ctypes.string_at(_pointer("get_data", weights), coded.shape[1])
    source, destination = vectors.ctypes.data, out.ctypes.data

    def multiply() -> None:
        write(operand, source, 0, vectors.nbytes)
        if compute(backend, graph):
            fail("ggml's product failed")
        read(result, destination, 0, out.nbytes)

    return multiply, not np.array_equal(np.frombuffer(in_memory, np.uint8), coded[0])
