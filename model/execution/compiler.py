"""Numba, set up so that a kernel is optimised and turned into machine code once.

Left alone, Numba does both for every function that a kernel calls, for each mix of integer widths, and again within
each caller. Only the last of these results ever runs.
"""

import gc
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

from llvmlite import binding, ir
from numba.core import codegen, errors, types, typing
from numba.core.compiler_lock import global_compiler_lock
from numba.core.registry import CPUDispatcher, cpu_target
from numba.core.types.misc import unliteral
from numba.core.typing.templates import infer_global

from . import clock
from .budget import progress
from .kernel_cache import KernelCache
from .kernel_files import KernelFiles

_OPTIONS = {"nopython": True, "no_cfunc_wrapper": True}
_ENTRY_FROM_PYTHON = "_ZN7cpython"  # how the names of these two kinds of symbols begin
_ENVIRONMENT = "_ZN08NumbaEnv"
_helpers: list[Any] = []  # Numba refers to them only weakly


class Compiled(CPUDispatcher):  # type: ignore[misc]
    """A kernel that is loaded or compiled when it is first called with arguments of some types.

    `new_helpers` is a list that all kernels share. It is emptied before any of them is compiled.
    """

    def __init__(self, function: Callable[..., Any], files: KernelFiles, new_helpers: list[Any]) -> None:
        super().__init__(function, targetoptions=dict(_OPTIONS))
        self._files, self._cache, self._new_helpers = files, KernelCache(files), new_helpers

    def is_cached(self, arguments: tuple[Any, ...]) -> bool:
        return self._cache.holds(tuple(map(self.typeof_pyval, arguments)))

    def compile(self, signature: Any) -> Any:
        with global_compiler_lock:
            if self._cache.holds(signature):
                return super().compile(signature)
            with clock.stopped():
                progress("compiling inner loops, which is done once after installing")
                while self._new_helpers:
                    _register_helper(self._new_helpers.pop())
                with self._files.compiling_alone(), _without_repeats():
                    return super().compile(signature)  # which looks in the cache again


def _register_helper(function: Callable[..., Any]) -> None:
    # Reference counts on array arguments cost more than most helpers do, so helpers may not allocate.
    _helpers.append(_Helper(function, targetoptions=_OPTIONS | {"_nrt": False, "no_cpython_wrapper": True}))
    infer_global(function, types.Dispatcher(_helpers[-1]))


class _Helper(CPUDispatcher):  # type: ignore[misc]
    """Signed integers arrive as int64, which is what Numba would compute them in anyway."""

    def get_call_template(self, args: Any, kws: Any) -> Any:
        python_signature, args = self._compiler.fold_argument_types(args, kws)
        general = tuple(map(_widened, args))
        try:
            self.compile(general)
        except errors.TypingError:  # the helper may need to know a constant, as to index a tuple
            self.compile(general := tuple(args))
        name, only = self.py_func.__name__, [self.overloads[general].signature]
        return typing.make_concrete_template(name, key=name, signatures=only), python_signature, args, {}


def _widened(kind: Any) -> Any:
    kind = unliteral(kind)
    return types.int64 if kind in types.signed_domain else kind


@contextmanager
def _without_repeats() -> Iterator[None]:
    """For the holder of Numba's compiler lock."""
    context = cpu_target.target_context
    context.refresh()  # this builds Numba's runtime, which does need machine code of its own
    generator, collecting = context.codegen(), gc.isenabled()
    usual, generator._library_class = generator._library_class, _Library
    gc.disable()  # the compiler makes millions of objects, and keeps most of them
    try:
        yield
    finally:
        generator._library_class = usual
        if collecting:
            gc.enable()


class _Library(codegen.JITCodeLibrary):  # type: ignore[misc]
    """One that Python cannot call is only linked into its callers."""

    _is_entry = False

    def add_ir_module(self, module: Any) -> None:
        self._is_entry |= any(name.startswith(_ENTRY_FROM_PYTHON) for name in module.globals)
        super().add_ir_module(module)

    def _optimize_functions(self, module: Any) -> None:
        module.data_layout = self._codegen._data_layout

    def _optimize_final_module(self) -> None:
        if self._is_entry:
            super()._optimize_final_module()

    def _finalize_final_module(self) -> None:
        if not self._is_entry:
            self._finalized = True
            self._get_module_for_linking()  # which is kept for the callers
            self._final_module = self._environments()
        super()._finalize_final_module()

    def _environments(self) -> Any:
        """A module of nothing but the variables that Numba fills in after compiling."""
        module = self._codegen._create_empty_module(self.name)
        for name in (each.name for each in self._final_module.global_variables):
            if name.startswith(_ENVIRONMENT):
                variable = ir.GlobalVariable(module, ir.IntType(8).as_pointer(), name)
                variable.linkage, variable.initializer = "common", ir.Constant(variable.value_type, None)
        return binding.parse_assembly(str(module))
