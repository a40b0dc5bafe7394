"""What a reader passed over, what it was told to assume, and what it has to ask."""

from collections.abc import Iterable
from pathlib import Path

from ..errors import AmbiguousFileError, InputError, require_known

ASSUMPTIONS = {
    "no-totals": "rows that look like totals are data",
    "uncensored": "no value is censored",
    "no-counts": "each row is one value, and not a count of several",
    "simultaneous": "rows with equal times are separate arrivals",
    "whole-days": "the log covers the whole of each day",
    "separate-runs": "each row is a run of its own",
}
"""The words that `assume` takes."""


def assumptions_in(assume: str | Iterable[str]) -> list[str]:
    if not isinstance(assume, str | list | tuple | set):
        raise InputError(f"`assume` is a word or a list of words, not {assume!r:.60}.")
    words = [assume] if isinstance(assume, str) else list(assume)
    for word in words:
        require_known("assumption", word, ASSUMPTIONS)
    return words


class Notes:
    """Of one reading of one file. A study's report repeats them among its assumptions."""

    def __init__(self, path: Path, assume: str | Iterable[str] = ()) -> None:
        self.path = path
        self.allowed = assumptions_in(assume)
        self.origin: list[str] = []
        """How much was read, and of which dates."""
        self.remarks: list[str] = []
        """What was passed over, which is also warned of."""
        self.assumed: list[str] = []
        """What an option settled, which the user knows already."""

    def remark(self, text: str | None) -> None:
        if text and text not in self.remarks:
            self.remarks.append(text)

    def told(self, assumption: str) -> None:
        if (text := f"was told that {assumption}.") not in self.assumed:
            self.assumed.append(text)

    def ask(self, word: str, question: str | None) -> None:
        """Refuse the file with this question, unless the user has answered it with `word`."""
        if question is None:
            return
        if word not in self.allowed:
            option = f"assume={word!r}"
            raise AmbiguousFileError.settled_by(
                option,
                f"{self.path}: {question} If {ASSUMPTIONS[word]}, say {option} (--assume {word}).",
            )
        self.told(ASSUMPTIONS[word])

    def lines(self) -> list[str]:
        """For a report, which may be sent on, and so names the file without its folder."""
        texts = self.origin + self.remarks + self.assumed
        return [f"Reading {self.path.name}: {text}" for text in texts]
