"""Numba's compiler, without the work whose result is never used.

Numba copies each called kernel into its caller, and makes machine code for the whole. So a kernel that is compiled for
another to call needs no entry from Python and no machine code of its own.
"""

from typing import Any

import llvmlite.binding as llvm
from numba.core import compiler
from numba.core.codegen import JITCodeLibrary
from numba.core.typed_passes import NopythonTypeInference


class _Library(JITCodeLibrary):
    def _optimize_functions(self, module: Any) -> None:
        """Numba also builds a pass manager for each function that is only declared, and most are."""
        module.data_layout = self._codegen._data_layout
        for function in module.functions:
            if not function.is_declaration:
                passes, builder = self._codegen._function_pass_manager()
                passes.run(function, builder)


class _CalleeLibrary(_Library):
    """LLVM code that can be linked into a caller, and is never run where it stands."""

    @property
    def codegen(self) -> "_CalleeCodegen":
        return _CalleeCodegen(self._codegen)

    def _finalize_final_module(self) -> None:
        self._finalize_dynamic_globals()
        self._finalized = True

    def get_pointer_to_function(self, name: str) -> int:
        self._ensure_finalized()
        return 0

    def serialize_using_object_code(self) -> tuple[str, bytes]:
        return self.name, self._final_module.as_bitcode()


class _CalleeCodegen:
    def __init__(self, codegen: Any) -> None:
        self._codegen = codegen

    def __getattr__(self, name: str) -> Any:
        return getattr(self._codegen, name)

    def set_env(self, name: str, environment: Any) -> None:
        """There is no machine code to point at its Python environment."""

    def unserialize_library(self, stored: tuple[str, bytes]) -> _CalleeLibrary:
        library = _CalleeLibrary(self._codegen, stored[0])
        library._final_module = llvm.parse_bitcode(stored[1])
        library._finalize_final_module()
        return library


class _CalleeContext:
    def __init__(self, context: Any) -> None:
        self._context = context

    def __getattr__(self, name: str) -> Any:
        return getattr(self._context, name)

    def codegen(self) -> _CalleeCodegen:
        return _CalleeCodegen(self._context.codegen())


class Entry(compiler.Compiler):
    """Compiles a kernel for Python to call."""

    library_class: type = _Library

    def compile_extra(self, function: Any) -> Any:
        self.state.library = self.library_class(self.state.targetctx.codegen(), function.__qualname__)
        self.state.library.enable_object_caching()
        compiled = super().compile_extra(function)
        for environment in compiled._find_referenced_environments():  # its callees', as a load from the cache does
            compiled.library.codegen.set_env(environment.env_name, environment)
        return compiled

    @staticmethod
    def rebuild(context: Any, stored: tuple) -> Any:
        return compiler.CompileResult._rebuild(context, *stored)


class Callee(Entry):
    """Compiles a kernel for another kernel to call."""

    library_class = _CalleeLibrary

    @staticmethod
    def rebuild(context: Any, stored: tuple) -> Any:
        return Entry.rebuild(_CalleeContext(context), stored)._replace(target_context=context)


class CalleesOnly(compiler.Compiler):
    """Stops once a kernel's types are known, by when every kernel that it calls has been compiled."""

    def _compile_core(self) -> None:
        passes = compiler.DefaultPassBuilder.define_untyped_pipeline(self.state)
        passes.add_pass(NopythonTypeInference, "compile the callees")
        passes.finalize()
        with compiler.ConfigStack().enter(self.state.flags.copy()):
            passes.run(self.state)
        raise compiler.errors.TypingError("only the callees were compiled")
