"""A module that takes CuPy's place, and runs CUDA source on the CPU.

It is as strict as CuPy about mixing host and device memory. Where the real CuPy is installed, every
call made here is first checked against its name and signature there.
"""

import ctypes
import hashlib
import inspect
import operator
import os
import re
import subprocess
from functools import cache, reduce
from importlib import import_module
from importlib.util import find_spec
from pathlib import Path
from types import SimpleNamespace

import numpy as np

REAL = import_module("cupy") if find_spec("cupy") else None
state = SimpleNamespace()
_FENCE, _JUNK = 256, 0x5A


def reset(order="shuffled"):
    vars(state).update(order=order, free=1 << 32, edit=str, launches=0, fetched=0, uploaded=0, device=0, cap=0)


@cache
def _signature(path):
    target = operator.attrgetter(path)(REAL)
    try:
        return inspect.signature(target)
    except (TypeError, ValueError):  # Cython leaves only a line of the docstring
        return None


def _check(path, *args, **kwargs):
    if REAL is not None and (signature := _signature(path)) is not None:
        signature.bind(*args, **kwargs)


def _on_host(value):
    if isinstance(value, tuple | list):
        return type(value)(map(_on_host, value))
    if isinstance(value, np.ndarray) and value.ndim:
        raise TypeError("CuPy does not take a NumPy array here")
    return value._data if isinstance(value, ndarray) else value


def _on_device(value):
    return asarray(np.asarray(value), counted=False) if isinstance(value, np.ndarray | np.generic) else value


class OutOfMemoryError(MemoryError):
    pass


class Device:
    def __init__(self, id):
        self.id, self.before = id, []

    def __enter__(self):
        self.before.append(state.device)
        state.device = self.id

    def __exit__(self, *failure):
        state.device = self.before.pop()


class ndarray(np.lib.mixins.NDArrayOperatorsMixin):
    def __init__(self, data):
        self._data, self.device = data, Device(state.device)

    def __array__(self, *args, **kwargs):
        raise TypeError("CuPy does not convert to NumPy implicitly")

    def __array_ufunc__(self, ufunc, method, *inputs, out=None):
        assert method == "__call__"
        _check(ufunc.__name__, *inputs)
        return _on_device(ufunc(*_on_host(inputs), out=_on_host(out)))

    def __array_function__(self, function, types, args, kwargs):
        _check(function.__name__, *args, **kwargs)
        return _on_device(function(*_on_host(args), **kwargs))

    def __getattr__(self, name):
        if name.startswith("_"):
            raise AttributeError(name)
        member = getattr(self._data, name)
        if not callable(member):
            assert REAL is None or hasattr(REAL.ndarray, name)
            return ndarray(member) if isinstance(member, np.ndarray) else member

        def method(*args, **kwargs):
            _check(f"ndarray.{name}", self, *args, **kwargs)
            result = member(*(args if name == "take" else _on_host(args)), **kwargs)  # it takes any array-like
            is_view = isinstance(result, np.ndarray) and np.may_share_memory(result, self._data)
            with self.device if is_view else Device(state.device):
                return result if name == "item" else _on_device(result)

        return method

    def get(self):
        _check("ndarray.get", self)
        state.fetched += self._data.nbytes
        return self._data.copy()

    def __getitem__(self, key):
        return _on_device(self._data[_on_host(key)])

    def __setitem__(self, key, value):
        self._data[_on_host(key)] = _on_host(value)

    def __bool__(self):
        return bool(self._data)

    def __int__(self):
        return int(self._data)

    def __len__(self):
        return len(self._data)


def empty(shape, dtype):
    """Full of junk, between fences that each launch checks."""
    _check("empty", shape, dtype)
    assert np.dtype(dtype) != object
    if np.prod(shape) * np.dtype(dtype).itemsize > state.free:
        raise OutOfMemoryError
    memory = np.full(int(np.prod(shape)) * np.dtype(dtype).itemsize + 2 * _FENCE, _JUNK, np.uint8)
    return ndarray(memory[_FENCE:-_FENCE].view(dtype).reshape(shape))


def full(shape, value, dtype):
    _check("full", shape, value, dtype)
    array = empty(shape, dtype)
    array._data[...] = value
    return array


def asarray(array, counted=True):
    _check("asarray", array)
    state.uploaded += array.nbytes * counted
    return full(array.shape, array, array.dtype)


def _constant(path, value):
    def call():
        _check(path)
        return value()

    return call


cuda = SimpleNamespace(
    runtime=SimpleNamespace(
        getDeviceCount=_constant("cuda.runtime.getDeviceCount", lambda: 1),
        memGetInfo=_constant("cuda.runtime.memGetInfo", lambda: (state.free, 1 << 32)),
    )
)
get_default_memory_pool = _constant(
    "get_default_memory_pool",
    lambda: SimpleNamespace(free_bytes=_free_bytes, get_limit=lambda: state.cap, used_bytes=int),
)


def _free_bytes():
    _check("cuda.MemoryPool.free_bytes", None)
    return 0


@cache
def _library(code):
    header = Path(__file__).with_suffix(".hpp").read_text()
    text = "\n".join([header, code, *(f"EXPORT({name})" for name in re.findall(r"__global__.*\n(\w+)", code))])
    path = Path(os.environ["SEMIRING_DSL_CACHE"], f"{hashlib.sha256(text.encode()).hexdigest()}.so")
    if not path.exists():
        path.parent.mkdir(exist_ok=True)
        flags = "-std=c++17 -O1 -shared -fPIC -fwrapv -ffp-contract=off -U_FORTIFY_SOURCE -fcf-protection=none"
        partial = path.with_suffix(f".{os.getpid()}")
        subprocess.run(["g++", *flags.split(), "-x", "c++", "-", "-o", partial], input=text.encode(), check=True)
        partial.replace(path)
    return ctypes.CDLL(path)


def _ordered(count):
    order = np.random.default_rng(state.launches).permutation(count) if state.order == "shuffled" else np.arange(count)
    return (ctypes.c_int * count)(*order[:: -1 if state.order == "backward" else 1].tolist())


class RawModule:
    def __init__(self, **options):
        _check("RawModule", **options)
        self._code = options["code"]

    def compile(self):
        _check("RawModule.compile", self)
        _library(self._code)

    def get_function(self, name):
        _check("RawModule.get_function", self, name)
        library = _library(state.edit(self._code))
        signature = library[f"signature_{name}"]
        signature.restype = ctypes.c_char_p

        def launch(grid, block, args):
            _check("RawKernel.__call__", None, grid, block, args)
            arrays = [x._data for x in args if isinstance(x, ndarray)]
            letters = [x.dtype.char if isinstance(x, ndarray) else {np.int64: "."}[type(x)] for x in args]
            assert "".join(letters) == signature().decode()
            assert {x.device.id for x in args if isinstance(x, ndarray)} == {state.device}
            assert all(array.flags.c_contiguous for array in arrays)
            assert all(0 < count <= most for count, most in zip(grid, (2**31 - 1, 65535), strict=False))
            values = [x._data.ctypes.data if isinstance(x, ndarray) else int(x) for x in args]
            blocks, (threads,) = reduce(operator.mul, grid), block
            state.launches += 1
            met = library[f"launch_{name}"](
                (ctypes.c_int64 * len(values))(*values), blocks, _ordered(blocks), grid[0], threads, _ordered(threads)
            )
            assert met, "the threads of a block parted at a barrier"
            for array in arrays:
                assert (array.base[:_FENCE] == _JUNK).all(), "a kernel wrote before an array"
                assert (array.base[-_FENCE:] == _JUNK).all(), "a kernel wrote past an array"

        return launch
