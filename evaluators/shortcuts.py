"""Work that Numba is spared while it compiles one of our entry points, and only then.

`metaheur` and `evaluators` do not import each other, so each has a copy of this module. A test
keeps the two the same.
"""

import gc
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from typing import Any

from numba import types
from numba.core.compiler import Compiler
from numba.core.errors import TypingError

_LIBRARY = ("numba.np.arrayobj", "numba.np.random.", "numba.cpython.")
"""Where Numba writes `np.zeros`, `rng.random`, `min` and their like."""
_signatures: dict[Any, Any] = {}


@contextmanager
def shortcuts(link_only: Callable[[Any], None]) -> Iterator[None]:
    """Take them; `link_only` sets a compilation's state to make code for its callers alone.

    The caller holds Numba's compiler lock, so no other thread sees the replaced methods.
    """
    usual_pipelines, usual_type = Compiler.define_pipelines, types.Function.get_call_type
    if hasattr(usual_type, "remembers"):
        yield
        return

    def define_pipelines(compiler: Any) -> Any:
        state = compiler.state
        is_numbas = (state.func_id.func.__module__ or "").startswith(_LIBRARY)
        if is_numbas and state.library is None and state.flags.no_cpython_wrapper:
            link_only(state)
        return usual_pipelines(compiler)

    with ExitStack() as undo:
        if gc.isenabled():  # nearly all that compiling makes stays alive until it ends
            gc.disable()
            undo.callback(gc.enable)
        undo.callback(setattr, Compiler, "define_pipelines", usual_pipelines)
        undo.callback(setattr, types.Function, "get_call_type", usual_type)
        Compiler.define_pipelines = define_pipelines
        types.Function.get_call_type = _remembering(usual_type)
        yield


def _remembering(get_call_type: Any) -> Any:
    """Numba tries dozens of rules for the type of each `a + b` and `a[i]`, again and again."""

    def remembered(function: Any, context: Any, args: Any, kws: Any) -> Any:
        is_operator = getattr(function.typing_key, "__module__", "") == "_operator"
        if kws or not is_operator or not all(map(_is_plain, args)):
            return get_call_type(function, context, args, kws)
        key = function, context, *args
        if key not in _signatures:
            try:
                signature = get_call_type(function, context, args, kws)
            except TypingError:
                if not any(isinstance(kind, types.Omitted) for kind in args):
                    raise
                signature = None  # Numba asks this of each constant, and expects the error
            if signature and isinstance(signature.return_type, types.Array):
                return signature  # its code may depend on whether the caller allocates
            _signatures[key] = signature
        if _signatures[key] is None:
            raise TypingError("No rule for these types.", highlighting=False)
        return _signatures[key]

    vars(remembered)["remembers"] = True
    return remembered


def _is_plain(kind: Any) -> bool:
    if isinstance(kind, types.Tuple | types.UniTuple):
        return all(isinstance(part, types.Integer) for part in kind)
    return isinstance(kind, types.Number | types.Boolean | types.Array | types.Omitted)
