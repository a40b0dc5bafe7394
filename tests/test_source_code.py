import ast

from tests.support import ROOT


def test_no_function_takes_ten_positional_arguments():
    files = [*(ROOT / "osar_env").rglob("*.py"), *(ROOT / "agents").rglob("*.py")]
    functions = [
        n
        for f in files
        for n in ast.walk(ast.parse(f.read_text()))
        if isinstance(n, ast.FunctionDef)
    ]
    assert len(functions) > 300
    assert [f.name for f in functions if len(f.args.posonlyargs + f.args.args) >= 10] == []
