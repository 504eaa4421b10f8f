"""numba's type inference and lowering, without its NumPy library and its optimiser.

`numba.njit` loads that library, and optimises each function again inside every caller. Kernels need
neither, and compile in a third of the time this way. Only this file reaches into `numba.core`.
"""

from collections.abc import Callable
from functools import cache
from itertools import count
from typing import Any

from numba import types
from numba.core import codegen, compiler, cpu, typing
from numba.core.datamodel import default_manager, models
from numba.core.typing import templates
from numba.cpython import builtins, iterators, numbers, rangeobj, tupleobj  # noqa: F401  (they register what kernels use)

_NEEDLESS_PASSES = ("inline_closure_likes", "reconstruct_ssa")  # kernels have no closures, and one type a variable
_serial = count()  # numba takes types of one name to be the same


class Intrinsic:
    """A function that is typed by `signature_for`, and emitted by `lower`."""

    def __init__(self, signature_for: Callable[..., Any], lower: Callable[..., Any]) -> None:
        self._numba_type_ = _IntrinsicType(signature_for, lower)


class _IntrinsicType(types.Callable, types.Dummy):  # type: ignore[misc]
    def __init__(self, signature_for: Callable[..., Any], lower: Callable[..., Any]) -> None:
        super().__init__(f"word {next(_serial)}")
        self.signature_for, self.lower = signature_for, lower

    def get_call_type(self, context: Any, arguments: Any, keywords: Any) -> Any:
        return self.signature_for(*map(types.unliteral, arguments))

    def get_call_signatures(self) -> Any:
        return [], True

    def get_impl_key(self, signature: Any) -> Any:
        return self


def _is_plain(template: Any) -> bool:
    return not hasattr(template, "_overload_func")


class _Typing(typing.BaseContext):  # type: ignore[misc]
    def refresh(self) -> None:
        if not self._registries:
            plain = templates.Registry()  # attributes and overloads are what would load the library
            known = templates.builtin_registry
            plain.functions += filter(_is_plain, known.functions)
            plain.globals += [x for x in known.globals if all(map(_is_plain, getattr(x[1], "templates", ())))]
            self.install_registry(plain)


class _Target(cpu.CPUContext):  # type: ignore[misc]
    def load_additional_registries(self) -> None:
        """The imports above are all that kernels need."""

    def post_lowering(self, module: Any, library: Any) -> None:
        """Kernels allocate nothing, so numba's runtime is not linked."""

    def get_function(self, function: Any, signature: Any, *more: Any, **options: Any) -> Any:
        if isinstance(function, _IntrinsicType):
            return lambda builder, values, loc=None: function.lower(self, builder, signature, values)
        return super().get_function(function, signature, *more, **options)


@cache
def _context() -> _Target:
    default_manager.register(_IntrinsicType, models.OpaqueModel)
    return _Target(_Typing())


class _Collector(codegen.JITCodeLibrary):  # type: ignore[misc]
    modules: list[Any]

    def add_ir_module(self, module: Any) -> None:
        self.modules.append(module)


class _Pipeline(compiler.CompilerBase):  # type: ignore[misc]
    def define_pipelines(self) -> list[Any]:
        pipeline = compiler.DefaultPassBuilder.define_nopython_pipeline(self.state)
        pipeline.passes = [step for step in pipeline.passes if step[0].name() not in _NEEDLESS_PASSES]
        pipeline.finalize()
        return [pipeline]


class Unit:
    """Functions that will be optimised together."""

    def __init__(self) -> None:
        self.modules: list[Any] = []
        self.symbols: dict[str, str] = {}

    def add(self, function: Callable[..., Any], signature: Any, inline: bool) -> Intrinsic:
        """Lower a function, and return what its callers call."""
        context, flags = _context(), compiler.Flags()
        flags.no_compile = flags.no_cpython_wrapper = flags.no_cfunc_wrapper = flags.no_rewrites = True
        flags.error_model, flags.forceinline, flags.nrt = "numpy", inline, False
        library = _Collector(context.codegen(), function.__name__)
        library.modules = self.modules
        typed = (function, signature.args, signature.return_type)
        result = compiler.compile_extra(context.typing_context, context, *typed, flags, {}, library, _Pipeline)
        self.symbols[function.__name__] = result.fndesc.mangled_name

        def call(context: Any, builder: Any, signature: Any, values: Any) -> Any:
            callee = context.declare_function(builder.module, result.fndesc)
            return context.call_conv.call_function(builder, callee, signature.return_type, signature.args, values)[1]

        return Intrinsic(lambda *kinds: signature, call)
