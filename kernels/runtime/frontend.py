"""Adjustments to Taichi 1.7's Python front end. They apply to this package's kernels only.

Taichi's cache holds LLVM IR, so every process still traces each kernel and generates its machine code. On a
small file that is nearly all of the run.
"""

import ast
import functools
import os
from typing import Any

from taichi.lang.ast.ast_transformer import ASTTransformer
from taichi.lang.ast.ast_transformer_utils import ASTTransformerContext

from kernels.runtime.run import Run

_OURS = os.path.dirname(os.path.dirname(__file__)) + os.sep

# It runs on one thread. LLVM cannot count its trips, so it neither unrolls nor vectorises it.
_PLAIN_LOOP = """
if True:
    {next}, {end} = int(BEGIN), int(END)
    while {next} < {end}:
        {index} = {next}
        {next} = min({next} + 1, {end})
"""


@functools.cache
def adapt() -> None:
    _shorten_source_positions()
    _accept_none_as_return_type()
    _allow_plain_loops()


def _shorten_source_positions() -> None:
    """Taichi typesets a source excerpt for every syntax node, in case it holds an error."""
    excerpt = ASTTransformerContext.get_pos_info

    def position(context: Any, node: Any) -> str:
        if context.file.startswith(_OURS):
            return f'File "{context.file}", line {node.lineno + context.lineno_offset}:\n'
        return str(excerpt(context, node))

    ASTTransformerContext.get_pos_info = position


def _accept_none_as_return_type() -> None:
    build = ASTTransformer.build_FunctionDef

    def build_function(context: Any, node: Any) -> Any:
        if context.file.startswith(_OURS) and isinstance(node.returns, ast.Constant):
            node.returns = None
        return build(context, node)

    ASTTransformer.build_FunctionDef = staticmethod(build_function)


def _allow_plain_loops() -> None:
    """In a `plain` run, every range loop becomes the loop above: a quarter of the machine code."""
    build = ASTTransformer.build_range_for

    def build_range_for(context: Any, node: Any) -> Any:
        if Run.current.plain and context.file.startswith(_OURS):
            return ASTTransformer()(context, _as_plain_loop(node))
        return build(context, node)

    ASTTransformer.build_range_for = staticmethod(build_range_for)


def _as_plain_loop(loop: Any) -> Any:
    names = {"index": loop.target.id, "next": f"next_{loop.lineno}", "end": f"end_{loop.lineno}"}
    scope: Any = ast.parse(_PLAIN_LOOP.format(**names)).body[0]
    bounds, plain = scope.body
    *begin, end = loop.iter.args
    for cast, bound in zip(bounds.value.elts, (begin[0] if begin else ast.Constant(0), end), strict=True):
        cast.args = [ast.copy_location(bound, loop)]
    plain.body += loop.body
    return scope
