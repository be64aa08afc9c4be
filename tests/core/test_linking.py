"""The compiler that keeps a kernel's routines to itself. It rests on numba's internals, which an upgrade may change."""

import re

import numba
import numpy as np
import pytest
from numba.core.compiler import Compiler

from app.core.linking import SelfContainedCompiler


def largest(values):
    """Sorting is a routine that is too long to be inlined."""
    return np.sort(values)[-1]


@pytest.mark.parametrize(("compiler", "is_shared"), [(Compiler, True), (SelfContainedCompiler, False)])
def test_no_routine_is_left_for_the_linker_to_choose_a_copy_of(compiler, is_shared):
    kernel = numba.njit(pipeline_class=compiler)(largest)
    assert kernel(np.array([1.0, 3.0, 2.0])) == 3.0
    (code,) = kernel.inspect_llvm().values()
    assert bool(re.search(r"^define linkonce_odr", code, re.MULTILINE)) == is_shared
