import csv
import io

from osar_env.support.tables import Estimate, PrintedTable, render


def test_a_users_text_stays_text_in_every_table():
    names = ["=1+1", r"a|b_c <script> \input{x} 5% & $"]
    table = PrintedTable(
        ["agent", "PCS [95%]"], [[name, Estimate(-0.5, ".1f", (-0.75, 0.25))] for name in names]
    )
    assert list(csv.reader(io.StringIO(render(table, "csv")))) == [
        ["agent", "PCS", "PCS low", "PCS high"],
        ["'=1+1", "-0.5", "-0.75", "0.25"],
        [names[1], "-0.5", "-0.75", "0.25"],
    ]
    assert render(table, "markdown").endswith(
        r"| a\|b\_c \<script\> \\input{x} 5% \& \$ | -0.5 [-0.8, 0.2] |"
    )
    latex = (
        r"a\textbar{}b\_c \textless{}script\textgreater{} \textbackslash{}input\{x\} 5\% \& \$ & "
    )
    assert latex in render(table, "latex")
