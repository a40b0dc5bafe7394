"""The progress bar of long commands."""

import sys
from typing import Any

_SECONDS_BETWEEN_LOGGED_UPDATES = 30.0


def progress_bar(shown: bool, **options: Any) -> Any:
    """A tqdm bar on standard error. A log keeps every redraw, so there it is redrawn seldom."""
    from tqdm import tqdm

    if shown and not sys.stderr.isatty():
        options["mininterval"] = options["maxinterval"] = _SECONDS_BETWEEN_LOGGED_UPDATES
    return tqdm(disable=not shown, **options)
