"""Turn a kernel's LLVM text into code for this processor, and load such code."""

import ctypes
from collections.abc import Callable
from functools import cache
from typing import Any

import llvmlite
import llvmlite.binding as llvm

ENTRY = "entry"
IMPLIED = ("exp", "pow", "memset")  # C functions that LLVM may call for its own operations

_Entry = ctypes.CFUNCTYPE(None, ctypes.c_char_p, ctypes.c_void_p)
_engines: list[Any] = []  # which own the loaded code


@cache
def machine() -> tuple[str, str, str, str]:
    """The system, the processor, its features, and llvmlite's version."""
    try:
        features = llvm.get_host_cpu_features().flatten()
    except RuntimeError:  # LLVM cannot tell on every system
        features = ""
    return llvm.get_process_triple(), llvm.get_host_cpu_name(), features, llvmlite.__version__


def emit(texts: dict[str, str]) -> bytes:
    """A line with the names that the code needs from outside, and then an object file."""
    module, *others = map(llvm.parse_assembly, texts.values())
    for other in others:
        module.link_in(other)
    module.get_function(next(iter(texts))).name, target = ENTRY, _target()
    for each in (*module.functions, *module.global_variables):
        if not each.is_declaration and each.name != ENTRY:
            each.linkage = "internal"
    # Once no one else can call the callees, LLVM sees that they cannot fail, and drops the
    # code that would report it to Python.
    builder = llvm.create_pass_builder(target, llvm.create_pipeline_tuning_options(speed_level=1))
    builder.getModulePassManager().run(module, builder)
    declared = [
        each.name for each in (*module.functions, *module.global_variables) if each.is_declaration
    ]
    needed = [*IMPLIED, *(name for name in declared if not name.startswith("llvm."))]
    return " ".join(needed).encode() + b"\n" + target.emit_object(module)


def load(code: bytes) -> Callable[..., None]:
    needed, _, object_file = code.partition(b"\n")
    engine = llvm.create_mcjit_compiler(llvm.parse_assembly(""), _target())
    if not all(map(llvm.address_of_symbol, needed.decode().split())):
        from trafficeq.assignment.kernels.translating import start_numba

        start_numba()
    engine.add_object_file(llvm.ObjectFileRef.from_data(object_file))
    engine.finalize_object()
    _engines.append(engine)
    return _Entry(engine.get_function_address(ENTRY))


def _target() -> Any:
    """With the settings that Numba gives its own."""
    llvm.initialize_native_target()
    llvm.initialize_native_asmprinter()
    triple, processor, features, _ = machine()
    target = llvm.Target.from_triple(triple)
    addresses = "static" if target.name.startswith("x86") else "default"
    return target.create_target_machine(processor, features, opt=3, reloc=addresses, jit=True)
