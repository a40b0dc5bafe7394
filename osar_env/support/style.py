"""What all pictures share. Matplotlib is imported only when one is drawn."""

from pathlib import Path
from typing import TYPE_CHECKING, Any

from ..errors import require_known

if TYPE_CHECKING:
    from matplotlib.figure import Figure

PICTURE_FORMATS = ("png", "svg", "pdf")
COLOURS = ["#0072B2", "#E69F00", "#009E73", "#CC79A7", "#56B4E9", "#D55E00", "#000000"]
"""From Okabe and Ito's palette, which is safe for colour-blind readers."""


def new_figure(width: float, height: float) -> "Figure":
    """A figure that needs no display and leaves pyplot's global state alone."""
    from matplotlib.backends.backend_agg import FigureCanvasAgg
    from matplotlib.figure import Figure

    figure = Figure((width, height), dpi=100, layout="constrained")
    FigureCanvasAgg(figure)
    return figure


def literal(text: str) -> str:
    """Keep a user's text from being read as mathematics."""
    return text.replace("$", r"\$")


def save_figure(figure: "Figure", path: Path) -> None:
    require_known("picture format", path.suffix.lower(), [f".{kind}" for kind in PICTURE_FORMATS])
    with saving():
        figure.savefig(path)


def saving() -> Any:
    """A context in which PDFs get TrueType fonts, since many journals refuse Type 3."""
    from matplotlib import rc_context

    return rc_context({"pdf.fonttype": 42})
