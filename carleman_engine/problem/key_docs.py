"""The docstring under each key of a class, for its JSON schema.

Pydantic's `use_attribute_docstrings` would parse the source each time a command starts.
"""

import ast
import inspect
from itertools import pairwise


def key_docs(part: type) -> dict[str, str]:
    try:
        (definition,) = ast.parse(inspect.cleandoc("\n" + inspect.getsource(part))).body
    except (OSError, TypeError):  # installed without its source
        return {}
    docs = {}
    for pair in pairwise(ast.iter_child_nodes(definition)):
        match pair:
            case ast.AnnAssign(target=ast.Name(key)), ast.Expr(ast.Constant(str(text))):
                docs[key] = inspect.cleandoc(text)
    return docs
