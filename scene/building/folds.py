"""Turn the warnings of surfaces that fold into notes for the artist."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager

from ...geometry import FoldWarning


@contextmanager
def noting_folds() -> Iterator[list[str]]:
    """Gives a list, which has the messages once the block has ended. Other warnings are passed on."""
    notes: list[str] = []
    with warnings.catch_warnings(record=True, action="always", category=FoldWarning) as caught:
        yield notes
    for warning in caught or ():
        if warning.category is FoldWarning:
            notes.append(str(warning.message))
        else:
            warnings.warn_explicit(warning.message, warning.category, warning.filename, warning.lineno)
