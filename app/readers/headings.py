"""A column's name and unit: as the file heads it, and as a person matches it to a quantity."""

import re
from collections.abc import Sequence

from app.errors import Refusal
from app.physics.settings import key_of
from app.physics.units import find_unit
from app.readers.options import choose

Heading = tuple[str, str | None]

_BRACKETED = re.compile(r"(.*)\[([^\[\]]*)\]|(.*)\(([^()]*)\)")
_LOOKS_LIKE_UNIT = re.compile(
    r"[A-Z]{2,4}|[kmMµun][A-Z][a-z]?|[kM]?Ohm|ppm|ppb|counts?|\S*[/%°]\S*"
)
_GUARDED = re.compile(r"'(?='*\s*[=+\-@])")


def unguard(text: str) -> str:
    """Text without the apostrophe that keeps a spreadsheet from taking it for a formula."""
    return text[1:] if _GUARDED.match(text) else text


def bare_unit(text: str) -> str | None:
    """A unit without its brackets.

    >>> bare_unit("[-]"), bare_unit("(m/s)"), bare_unit("")
    ('1', 'm/s', None)
    """
    text = unguard(text.strip())
    if text[:1] + text[-1:] in ("[]", "()"):
        text = text[1:-1].strip()
    return "1" if text in ("-", "–", "—") else text or None


def split_heading(text: str) -> Heading:
    """Name and unit. Round brackets that hold no unit are part of the name.

    >>> split_heading("net head [ft]"), split_heading("Q (L/s)"), split_heading("p (inlet)")
    (('net head', 'ft'), ('Q', 'L/s'), ('p (inlet)', None))
    """
    text = " ".join(unguard(text).split())
    match = _BRACKETED.fullmatch(text) if text.endswith(("]", ")")) else None
    if match and match[2] is not None:
        return match[1].strip(), bare_unit(match[2])
    if match and (unit := bare_unit(match[4])) and is_unit(unit):
        return match[3].strip(), unit
    return text, None


def is_unit(text: str) -> bool:
    """Whether the text is a known unit, or has the look of one."""
    return bool(_LOOKS_LIKE_UNIT.fullmatch(text) or find_unit(text))


def same_unit(first: str, second: str) -> bool:
    """Whether two spellings stand for one unit."""
    return (find_unit(first) or first) == (find_unit(second) or second)


def match_headings(
    headings: Sequence[Heading], matches: Sequence[str], origin: str
) -> list[Heading]:
    """The headings after each "quantity=column[unit]". A column that had the name gives way.

    >>> match_headings([("speed", "rpm"), ("n2", None)], ["speed=2[rps]"], "runs.csv")
    [('speed (unmatched)', 'rpm'), ('speed', 'rps')]
    """
    names = [name for name, _ in headings]
    matched: dict[int, Heading] = {}
    for text in matches:
        quantity, place, unit = read_match(text, names, origin)
        if place in matched:
            raise Refusal(f'Column "{names[place]}" is matched twice. Keep one --map for it.')
        if any(key_of(quantity) == key_of(name) for name, _ in matched.values()):
            raise Refusal(f'"{quantity}" is matched twice. Keep one --map for it.')
        matched[place] = (quantity, unit or headings[place][1])
    taken = {key_of(name) for name, _ in matched.values()}
    return [
        matched.get(place, (f"{name} (unmatched)" if key_of(name) in taken else name, unit))
        for place, (name, unit) in enumerate(headings)
    ]


def read_match(text: str, names: list[str], origin: str) -> tuple[str, int, str | None]:
    """The quantity, the column's place in `names`, and the unit if one is given."""
    quantity, _, source = (part.strip() for part in text.partition("="))
    if not quantity or not source:
        raise Refusal(
            f'--map "{text}" is not of the form quantity=column[unit], such as "discharge=Q[L/s]".'
        )
    column, unit = (source, None) if source in names else split_heading(source)
    return quantity, choose(column or quantity, names, "column", origin), unit
