"""Numba's compiler, without the work that it would do several times over.

Numba copies each called kernel into its caller, then optimises the whole and makes machine code for it, at every level
of calling. Here a small callee is only copied, since it will be inlined. A large one, which never would be, gets its
machine code once, and its callers carry that along and call it by name. Neither has an entry from Python.
"""

import hashlib
from typing import Any

import llvmlite.binding as llvm
from numba.core import compiler
from numba.core.codegen import JITCodeLibrary
from numba.core.typed_passes import NopythonTypeInference

_LARGE = 400  # LLVM instructions; it inlines functions of up to about 100
_loaded: set[bytes] = set()  # digests of the machine code of large callees that is in this process


class _Library(JITCodeLibrary):
    def __init__(self, codegen: Any, name: str) -> None:
        super().__init__(codegen, name)
        self.machine_code: dict[bytes, bytes] = {}  # of the large kernels that it calls at any depth, by digest

    def add_linking_library(self, library: Any) -> None:
        super().add_linking_library(library)
        self.machine_code |= getattr(library, "machine_code", {})

    def _optimize_functions(self, module: Any) -> None:
        """Numba also builds a pass manager for each function that is only declared, and most are."""
        module.data_layout = self._codegen._data_layout
        for function in module.functions:
            if not function.is_declaration:
                passes, builder = self._codegen._function_pass_manager()
                passes.run(function, builder)

    def _verify_declare_only_symbols(self) -> None:
        """Numba's check, but for the large callees, which are only declared."""
        for function in self._final_module.functions:
            name = function.name.encode()
            missing = function.is_declaration and name.startswith(b"_ZN5numba")
            assert not missing or any(name in code for code in self.machine_code.values()), f"{name!r} is not linked"


class _EntryLibrary(_Library):
    def _finalize_final_module(self) -> None:
        _load(self._codegen, self.machine_code)
        super()._finalize_final_module()

    def serialize_using_object_code(self) -> tuple:
        return super().serialize_using_object_code(), self.machine_code


class _CalleeLibrary(_Library):
    """Code for a caller to take. It is never run where it stands."""

    @property
    def codegen(self) -> "_CalleeCodegen":
        return _CalleeCodegen(self._codegen)

    def _finalize_final_module(self) -> None:
        self._finalize_dynamic_globals()
        self._finalized = True
        exported = (each for each in self._final_module.functions if each.linkage == llvm.Linkage.external)
        size = sum(1 for function in exported for block in function.blocks for _ in block.instructions)
        if size > _LARGE and not self._dynamic_globals:
            code = self._codegen._tm.emit_object(self._final_module)
            self.machine_code[hashlib.sha256(code).digest()] = code
            self._shared_module = llvm.parse_assembly(str(self._codegen._create_empty_module(self.name)))

    def get_pointer_to_function(self, name: str) -> int:
        self._ensure_finalized()
        return 0

    def serialize_using_object_code(self) -> tuple:
        return self.name, self._get_module_for_linking().as_bitcode(), self.machine_code


class _CalleeCodegen:
    def __init__(self, codegen: Any) -> None:
        self._codegen = codegen

    def __getattr__(self, name: str) -> Any:
        return getattr(self._codegen, name)

    def set_env(self, name: str, environment: Any) -> None:
        """No code is loaded yet that could point at its Python environment."""

    def unserialize_library(self, stored: tuple) -> _CalleeLibrary:
        name, bitcode, machine_code = stored
        library = _CalleeLibrary(self._codegen, name)
        library._shared_module = llvm.parse_bitcode(bitcode)
        library.machine_code, library._finalized = machine_code, True
        return library


class _CalleeContext:
    def __init__(self, context: Any) -> None:
        self._context = context

    def __getattr__(self, name: str) -> Any:
        return getattr(self._context, name)

    def codegen(self) -> _CalleeCodegen:
        return _CalleeCodegen(self._context.codegen())


def _load(codegen: Any, machine_code: dict[bytes, bytes]) -> None:
    for digest, code in machine_code.items():  # each comes after those that it calls
        if digest not in _loaded:
            codegen._engine._ee.add_object_file(llvm.ObjectFileRef.from_data(code))
            _loaded.add(digest)


class Entry(compiler.Compiler):
    """Compiles a kernel for Python to call."""

    library_class: type = _EntryLibrary

    def compile_extra(self, function: Any) -> Any:
        self.state.library = self.library_class(self.state.targetctx.codegen(), function.__qualname__)
        self.state.library.enable_object_caching()
        compiled = super().compile_extra(function)
        for environment in compiled._find_referenced_environments():  # its callees', as a load from the cache does
            compiled.library.codegen.set_env(environment.env_name, environment)
        return compiled

    @staticmethod
    def rebuild(context: Any, stored: tuple) -> Any:
        (library, machine_code), *rest = stored
        _load(context.codegen(), machine_code)
        return compiler.CompileResult._rebuild(context, library, *rest)


class Callee(Entry):
    """Compiles a kernel for another kernel to call."""

    library_class = _CalleeLibrary

    @staticmethod
    def rebuild(context: Any, stored: tuple) -> Any:
        return compiler.CompileResult._rebuild(_CalleeContext(context), *stored)._replace(target_context=context)


class CalleesOnly(compiler.Compiler):
    """Stops once a kernel's types are known, by when every kernel that it calls has been compiled."""

    def _compile_core(self) -> None:
        passes = compiler.DefaultPassBuilder.define_untyped_pipeline(self.state)
        passes.add_pass(NopythonTypeInference, "compile the callees")
        passes.finalize()
        with compiler.ConfigStack().enter(self.state.flags.copy()):
            passes.run(self.state)
        raise compiler.errors.TypingError("only the callees were compiled")
