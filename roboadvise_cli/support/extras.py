"""Libraries that only some users install."""

from collections.abc import Iterator
from contextlib import contextmanager

from roboadvise_cli.support.errors import InputError


@contextmanager
def needing(library: str, extra: str, purpose: str) -> Iterator[None]:
    """Around an import. The mend works however the product was installed."""
    try:
        yield
    except ImportError:
        raise InputError(
            f"{purpose} needs the extra [{extra}]; install it with: pip install {library}"
        ) from None
