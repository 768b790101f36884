"""Shows the comment of a field as its docstring in the API reference."""

import ast

import griffe

from docs.tools.comments import comment_at


class FieldComments(griffe.Extension):
    def on_attribute_instance(self, *, node, attr, **_):
        is_field = isinstance(node, ast.AnnAssign) and attr.parent.is_class and not attr.docstring
        if is_field and (text := comment_at(attr.module.lines, node.lineno, node.end_lineno)):
            attr.docstring = griffe.Docstring(text, parent=attr)
