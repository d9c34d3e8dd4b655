"""The JVM inside this process, and the one engine in it."""

import contextlib
import faulthandler
import functools
import gc
import logging
import os
import sys
import threading
from typing import Any

import jpype
import jpype.config

from latq import _intel, _java
from latq._errors import LatqError
from latq.transformers import _cores

log = logging.getLogger("latq")

_OPTIONS = (
    "-Xrs",  # Ctrl-C and SIGTERM stay Python's.
    # The heap starts small, since garbage would fill any room. Without OpenCL it holds the model.
    "-Xms16m",
    "-Xmn8m",
    "-XX:MaxRAMPercentage=90",
    "-Dslf4j.provider=dev.latq.cli.LogbackProvider",
    "-Dslf4j.internal.verbosity=WARN",
)
_LEVELS = {"ERROR": logging.ERROR, "WARN": logging.WARNING, "INFO": logging.INFO}
_LIBRARIES = {"win32": "bin/server/jvm.dll", "darwin": "lib/server/libjvm.dylib"}

_starting = threading.Lock()
_forked = False


def engine() -> Any:
    """The `dev.latq.Engine`. The first call starts the JVM."""
    require_own_process()
    with _starting:
        return _open_engine()


def require_own_process() -> None:
    """The JVM's threads do not survive a fork, and a call would wait for them for ever."""
    if _forked:
        raise LatqError(
            "A latq model cannot run in a process that was forked after one was loaded. Start "
            'the process with multiprocessing.get_context("spawn"), and load the model there.'
        )


def is_usable() -> bool:
    return not _forked and bool(jpype.isJVMStarted())


def translated(error: Any) -> LatqError:
    """A Java exception as Python's callers expect it."""
    if isinstance(error, jpype.JClass("java.lang.OutOfMemoryError")):
        return LatqError(f"Java ran out of memory ({error}). Give it more: LATQ_JAVA_OPTS=-Xmx32g")
    return LatqError(str(error.getMessage() or error))


@functools.cache
def _open_engine() -> Any:
    _cores.pin_pocl()
    _intel.offer()
    _start()
    device = os.environ.get("LATQ_DEVICE") or "auto"
    try:
        opened = jpype.JClass("dev.latq.Engine").open(device)
    except jpype.JException as error:
        raise LatqError(f"LATQ_DEVICE is {device!r}: {error.getMessage()}") from None
    if device == "auto" and str(opened.device()).startswith("cpu"):
        log.warning(
            "latq found no working OpenCL driver, and runs in Java: the same results, but many "
            "times slower. Install your GPU vendor's driver, or PoCL for the CPU (on Debian and "
            "Ubuntu: apt-get install pocl-opencl-icd). `latq devices` says what it finds."
        )
    return opened


@functools.cache
def _start() -> None:
    class_path = _java.class_path()
    if jpype.isJVMStarted():
        for entry in class_path:
            jpype.addClassPath(entry)
    else:
        # The JVM lives on SIGSEGV. Turned off later, as pytest does, faulthandler would put back
        # the handler from before the JVM's, and the next such signal would end the process.
        faulthandler.disable()
        library = _java.runtime() / _LIBRARIES.get(sys.platform, "lib/server/libjvm.so")
        jpype.startJVM(
            *_java.options(*_OPTIONS), jvmpath=str(library), classpath=class_path, interrupt=False
        )
        # At exit the JVM would wait for the thread that started it. It comes back as a daemon.
        jpype.JClass("java.lang.Thread").detach()
        _keep_java_from_collecting_in_python()
    if hasattr(os, "register_at_fork"):
        os.register_at_fork(after_in_child=_note_fork)
    _forward_log()


def _keep_java_from_collecting_in_python() -> None:
    """JPype follows Java's collections with a full one of Python's: 0.2 s, with torch loaded.

    That frees Java objects which Python's cycles hold, and latq's are small. There is no setting,
    so this clears the reference by which JPype learns of a collection, if it still has that.
    """
    with contextlib.suppress(TypeError, AttributeError, jpype.JException):
        queue = jpype.JClass("org.jpype.ref.JPypeReferenceQueue")
        sentinel = queue.class_.getDeclaredField("sentinel")
        sentinel.setAccessible(True)
        sentinel.get(queue.getInstance()).clear()


def _note_fork() -> None:
    global _forked
    _forked = True
    jpype.config.onexit = False  # Shutting the JVM down would hang too.
    # So would the Java collection that JPype starts after one of Python's, once memory has grown.
    gc.callbacks[:] = [c for c in gc.callbacks if getattr(c, "__module__", "") != "_jpype"]


def _forward_log() -> None:
    """Sends the engine's log to Python's logger `latq`."""

    def append(event: Any) -> None:
        log.log(_LEVELS[str(event.getLevel())], "%s", str(event.getFormattedMessage()))

    logger = jpype.JClass("org.slf4j.LoggerFactory").getLogger("dev.latq")
    # A JVM that was running already may have another back end, which then keeps the log.
    if isinstance(logger, jpype.JClass("ch.qos.logback.classic.Logger")):
        logger.setLevel(jpype.JClass("ch.qos.logback.classic.Level").INFO)
        logger.setAdditive(False)
        logger.addAppender(jpype.JProxy("ch.qos.logback.core.Appender", {"doAppend": append}))
