"""CLBlast's untuned float32 product, with the weights resident on an OpenCL device."""

import ctypes
import ctypes.util
from collections.abc import Callable
from ctypes import c_float, c_size_t, c_void_p

from tools.command import fail
from tools.ggml import Floats

_ROW_MAJOR, _AS_IS, _TRANSPOSED = 101, 111, 112


def library() -> str | None:
    return ctypes.util.find_library("clblast")


def product(weights: Floats, vectors: Floats, out: Floats, device_name: str) -> Callable[[], None]:
    """Returns a call that sends the vectors, multiplies and fills `out`."""
    import pyopencl as cl

    devices = [device for platform in cl.get_platforms() for device in platform.get_devices()]
    named = [device for device in devices if device.name.strip() == device_name]
    if not named:
        fail(f"pyopencl does not find the device {device_name}")
    context = cl.Context(named[:1])
    queue = cl.CommandQueue(context)
    buffers = [
        cl.Buffer(context, cl.mem_flags.READ_WRITE, a.nbytes) for a in (vectors, weights, out)
    ]
    cl.enqueue_copy(queue, buffers[1], weights)
    cl.enqueue_copy(queue, buffers[2], out)
    left, right, result = (
        (c_void_p(buffer.int_ptr), c_size_t(0), c_size_t(array.shape[1]))
        for buffer, array in zip(buffers, (vectors, weights, out), strict=True)
    )
    sizes = [c_size_t(size) for size in (*out.shape, weights.shape[1])]
    arguments = (_ROW_MAJOR, _AS_IS, _TRANSPOSED, *sizes, c_float(1), *left, *right, c_float(0))
    sgemm = ctypes.CDLL(library()).CLBlastSgemm

    def multiply() -> None:
        cl.enqueue_copy(queue, buffers[0], vectors)
        if status := sgemm(*arguments, *result, ctypes.byref(c_void_p(queue.int_ptr)), None):
            fail(f"CLBlast's product failed with status {status}")
        cl.enqueue_copy(queue, out, buffers[2])

    return multiply
