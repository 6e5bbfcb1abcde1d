"""What the terminal at the other end can show."""

import os
import sys


def is_ascii_only() -> bool:
    """True in a locale that is not UTF-8, or if TAILRACE_ASCII is set.

    Python writes UTF-8 even in the C locale, so the locale's own variables have to be asked.
    """
    if os.environ.get("TAILRACE_ASCII"):
        return True
    if "utf" not in (getattr(sys.__stdout__, "encoding", None) or "utf-8").lower():
        return True
    chosen = next(filter(None, map(os.environ.get, ("LC_ALL", "LC_CTYPE", "LANG"))), "UTF-8")
    return chosen in ("C", "POSIX") or (
        os.environ.get("LANG") in ("C", "POSIX")
        and (
            "LC_ALL" not in os.environ and chosen == "C.UTF-8"  # as Python coerces LC_CTYPE
        )
    )
