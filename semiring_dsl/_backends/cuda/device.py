"""The GPU: finding one, holding planes on it, and launching kernels."""

import ctypes
import sys
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, nullcontext
from functools import cache
from importlib import import_module
from importlib.util import find_spec
from typing import Any

import numpy as np

from ..._errors import BackendError, InputError, LimitError
from ..._scalar import Planes
from ..._system import size_text
from ..program import LABEL
from ..runner import Runner
from .source import OPTIONS, THREADS, module_text

_WAYS_OUT = "Ask for fewer rows, or use backend='numba'."


def cupy() -> Any:
    """The CuPy module, once it is known to have a device."""
    try:
        module = import_module("cupy")
    except ImportError as error:
        remedy = "install this package's cuda12 or cuda13 extra, to match the driver"
        raise BackendError(f"backend 'cupy' needs CuPy, which is missing: {remedy}.") from error
    try:
        problem = "" if module.cuda.runtime.getDeviceCount() else "it found no device"
    except RuntimeError as error:
        problem = str(error)
    if problem:
        raise BackendError(f"backend 'cupy' needs an NVIDIA GPU and its driver. CuPy is installed, but: {problem}")
    return module


@cache
def _has_driver() -> bool:
    try:
        ctypes.CDLL("nvcuda.dll" if sys.platform == "win32" else "libcuda.so.1")
    except OSError:
        return False
    return find_spec("cupy") is not None


def may_be_used() -> bool:
    return "cupy" in sys.modules or _has_driver()


def is_present() -> bool:
    """Importing CuPy is slow, so it is tried only where there is a driver."""
    try:
        return may_be_used() and cupy() is not None
    except BackendError:
        return False


class DeviceFull(LimitError):
    """The GPU has no room."""


class DeviceFailed(BackendError):
    """The GPU is there, and cannot run a kernel."""


def require_room(size: int) -> None:
    module = cupy()
    pool = module.get_default_memory_pool()
    free = module.cuda.runtime.memGetInfo()[0] + pool.free_bytes()
    if size > (free := min(free, pool.get_limit() - pool.used_bytes()) if pool.get_limit() else free):
        raise DeviceFull(f"this needs {size_text(size)} more on the GPU, and {size_text(free)} is free. {_WAYS_OUT}")


@contextmanager
def working_on(arrays: Iterable[Any]) -> Iterator[None]:
    """On the device that holds them, since a raw kernel does not check. CuPy's failures become our own."""
    devices = {array.device.id: array.device for array in arrays if not isinstance(array, np.ndarray)}
    if len(devices) > 1:
        raise InputError(f"the matrices of an expression must be on one GPU; got devices {sorted(devices)}")
    try:
        with next(iter(devices.values()), nullcontext()):
            yield
    except Exception as error:
        if type(error).__name__ == "OutOfMemoryError":
            raise DeviceFull(f"the GPU is out of memory: {error} {_WAYS_OUT}") from error
        raise


def upload(array: Any, copy: bool = False) -> Any:
    if not isinstance(array, np.ndarray) and not copy:
        return array
    with working_on([array]):
        require_room(array.nbytes)
        return cupy().asarray(np.ascontiguousarray(array)) if isinstance(array, np.ndarray) else array.copy()


def allocate(shape: Any, dtype: Any, value: Any = None) -> Any:
    require_room(int(np.prod(shape)) * np.dtype(dtype).itemsize)
    return cupy().empty(shape, dtype) if value is None else cupy().full(shape, value, dtype)


class DeviceRunner(Runner):
    """Its kernels are named by their files. Nothing here touches CuPy until something is run."""

    description = "cupy", "It runs as CUDA kernels printed from this algebra."

    def source(self, kernels: Any) -> str:
        return module_text(self.program, kernels)

    def kernel(self, files: tuple[str, ...], name: str) -> Callable[..., None]:
        """A function of (blocks, *arguments). Planes are passed as tuples, and every integer as an Index."""
        key, loaded = (files, cupy()), self.program.loaded
        if key not in loaded:
            module = cupy().RawModule(code=self.source(files), options=OPTIONS)
            try:
                with self.session.compiling():
                    module.compile()
            except Exception as error:  # a missing toolkit shows as any of several kinds
                raise DeviceFailed(f"CuPy cannot compile, perhaps for lack of a CUDA Toolkit: {error}") from error
            loaded[key] = module
        function = loaded[key].get_function(name)

        def launch(blocks: tuple[int, ...], *arguments: Any) -> None:
            flat = [x for argument in arguments for x in (argument if isinstance(argument, tuple) else (argument,))]
            if all(blocks):
                function(blocks, (THREADS,), tuple(np.int64(x) if isinstance(x, int) else x for x in flat))

        return launch

    def empty(self, shape: Any, role: str = LABEL) -> Planes:
        return tuple(allocate(shape, name) for name in self.program.types[role])

    def zeros(self, shape: Any) -> Planes:
        fields = zip(self.program.routines["zero"].function(), self.program.types[LABEL], strict=True)
        return tuple(allocate(shape, name, np.dtype(name).type(x)) for x, name in fields)

    def fetch(self, planes: Planes) -> Planes:
        return tuple(plane if isinstance(plane, np.ndarray) else plane.get() for plane in planes)

    def encode(self, planes: Planes, role: str = LABEL, copy: bool = False) -> Planes:
        if any(plane.dtype != name for plane, name in zip(planes, self.program.types[role], strict=True)):
            planes = super().encode(self.fetch(planes), role)
        return tuple(upload(plane, copy) for plane in planes)

    def decode(self, planes: Planes) -> Planes:
        return super().decode(self.fetch(planes)) if "int64" in self.program.types[LABEL] else planes
