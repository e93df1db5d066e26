"""Turns a `@kernel`, which is plain Python, into MicroPython's viper, which is machine code.

A kernel's annotations, of arguments and of variables, say what is a machine word and what is a
buffer of them; all else stays an object. Its integers must fit in 32 bits, and its indices be in
range and not negative, as nothing checks either. It takes no keywords and calls no `abs`, `min`
or `max`. mpy-cross refuses a kernel that mixes words with objects.
"""

import ast

_CASTS = {
    "int": "int",
    "array[int]": "ptr32",
    "Shorts": "ptr16",
    "bytearray": "ptr8",
    "memoryview": "ptr8",
}
# Machine code never looks for waiting callbacks, and bytecode does so at each jump. So every `for`
# of a kernel calls this now and then: at the slowest, every half of a sample's period.
SERVE_CALLBACKS = "def _serve_callbacks(turns):\n    if turns: return"
_EACH_TURN = "_turns += 1\nif not _turns & 63: _serve_callbacks(_turns)"


def is_kernel(function: ast.FunctionDef) -> bool:
    """Return whether `function` is marked to be compiled."""
    return list(map(ast.unparse, function.decorator_list)) == ["kernel"]


def to_viper(function: ast.FunctionDef, word_bits: int) -> ast.FunctionDef:
    """Rewrite a kernel in place, for a processor of `word_bits`."""
    casts = {argument.arg: _cast(argument.annotation) for argument in function.args.args}
    translator = _Translator(casts, word_bits)
    translator.generic_visit(function)
    opening = ["_turns = 0"] if translator.loops else []
    for argument in function.args.args:
        name, cast = argument.arg, casts[argument.arg]
        argument.annotation = _name(cast) if cast else None
        if name in translator.measured:  # a pointer has no length, so it comes as an object
            argument.arg, argument.annotation = f"_{name}", None
            opening += [f"_{name}_length = int(len(_{name}))", f"{name} = {cast}(_{name})"]
    function.body[:0] = ast.parse("\n".join(opening)).body
    function.returns = _name("int") if _cast(function.returns) == "int" else None
    function.decorator_list = [ast.Attribute(_name("micropython"), "viper")]
    return function


def _name(text: str) -> ast.Name:
    return ast.Name(text, ast.Load())


def _cast(annotation: ast.expr | None) -> str | None:
    return _CASTS.get(ast.unparse(annotation).strip("'")) if annotation else None


class _Translator(ast.NodeTransformer):
    def __init__(self, casts: dict[str, str | None], word_bits: int) -> None:
        self._casts = casts
        self._spare_bits = word_bits - 32
        self.measured: set[str] = set()
        self.loops = False

    def visit_AnnAssign(self, node: ast.AnnAssign) -> ast.stmt:
        self.generic_visit(node)
        cast = self._casts[ast.unparse(node.target)] = _cast(node.annotation)
        if not cast or not node.value:
            return node
        return ast.Assign([node.target], ast.Call(_name(cast), [node.value], []), lineno=0)

    def visit_Call(self, node: ast.Call) -> ast.AST:
        match node:
            case ast.Call(func=ast.Name(id="len"), args=[ast.Name(id=name)]):
                self.measured.add(name)
                return _name(f"_{name}_length")
        return self.generic_visit(node)

    def visit_For(self, node: ast.For) -> ast.stmt:
        self.generic_visit(node)
        self.loops = True
        node.body[:0] = ast.parse(_EACH_TURN).body
        return node

    def visit_Subscript(self, node: ast.Subscript) -> ast.expr:
        self.generic_visit(node)
        loads_word = self._casts.get(ast.unparse(node.value)) == "ptr32"
        if self._spare_bits and loads_word and isinstance(node.ctx, ast.Load):
            bits = ast.Constant(self._spare_bits)  # a wider processor would lose the sign
            return ast.BinOp(ast.BinOp(node, ast.LShift(), bits), ast.RShift(), bits)
        return node
