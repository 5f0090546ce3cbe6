"""Cut a cell loose from its notebook, with just the earlier statements that it needs."""

import ast
import symtable


def standalone(cell: str, earlier_cells: list[str]) -> str:
    """Return a script that ends with `cell`, and first sets every name that it reads."""
    statements = [statement for code in earlier_cells for statement in ast.parse(code).body]
    wanted = _names_read(cell)
    needed = [cell]
    for statement in reversed(statements):
        provided = _names_set(statement)
        if provided & wanted:
            code = ast.unparse(statement)
            needed.insert(0, code)
            wanted = (wanted - provided) | _names_read(code)
    return "\n\n".join(needed) + "\n"


def _names_read(code: str) -> set[str]:
    names = set()
    scopes = [symtable.symtable(code, "cell", "exec")]
    while scopes:
        scope = scopes.pop()
        scopes.extend(scope.get_children())
        for symbol in scope.get_symbols():
            if symbol.is_global() and symbol.is_referenced():
                names.add(symbol.get_name())
    for node in ast.walk(ast.parse(code)):
        # `total += 1` reads `total`, though the symbol table says only that it is set.
        if isinstance(node, ast.AugAssign) and isinstance(node.target, ast.Name):
            names.add(node.target.id)
    return names


def _names_set(statement: ast.stmt) -> set[str]:
    if isinstance(statement, ast.FunctionDef | ast.ClassDef):
        return {statement.name}
    symbols = symtable.symtable(ast.unparse(statement), "cell", "exec").get_symbols()
    names = {name.get_name() for name in symbols if name.is_assigned() or name.is_imported()}
    for node in ast.walk(statement):
        match node:
            case ast.Subscript(value=ast.Name(id=filled_in), ctx=ast.Store()):
                names.add(filled_in)
    return names
