"""Two adjustments to Taichi 1.7's Python front end. They apply to this package's kernels only."""

import ast
import functools
import os
from typing import Any

from taichi.lang.ast.ast_transformer import ASTTransformer
from taichi.lang.ast.ast_transformer_utils import ASTTransformerContext

_OURS = os.path.dirname(__file__) + os.sep


@functools.cache
def adapt() -> None:
    excerpt = ASTTransformerContext.get_pos_info
    build_function = ASTTransformer.build_FunctionDef

    def position(context: Any, node: Any) -> str:
        # Taichi typesets a source excerpt for every syntax node, in case it holds an error. That is
        # half the time it takes to load a cached kernel.
        if context.file.startswith(_OURS):
            return f'File "{context.file}", line {node.lineno + context.lineno_offset}:\n'
        return str(excerpt(context, node))

    def build_annotated(context: Any, node: Any) -> Any:
        # Taichi takes `-> None` for a return type, and fails.
        if context.file.startswith(_OURS) and isinstance(node.returns, ast.Constant):
            node.returns = None
        return build_function(context, node)

    ASTTransformerContext.get_pos_info = position
    ASTTransformer.build_FunctionDef = staticmethod(build_annotated)
