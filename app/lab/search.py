"""A search of runs as people type it, such as `efficiency > 0.9 and note has air`, in SQL."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import UTC, date, datetime, timedelta

from app.errors import Refusal
from app.physics.performance import OPENING, RESULTS
from app.physics.settings import Setting, key_of, suggestion
from app.physics.units import UnitSystem, shown_unit, split_value, to_si

RESULT_KEYS = (*RESULTS, OPENING)
_ALIASES = {"head": "net_head", "flow": "discharge", "eta": "efficiency", "cavitation": "sigma"}
_ALIASES |= {"run": "name", "started": "date", "flags": "flag", "notes": "note"}
_FLAGS = "SELECT run_id, revision FROM runflag WHERE {}"
_IN_FORCE = f"((run.id, 0) IN ({_FLAGS}) OR (run.id, run.revision) IN ({_FLAGS}))"
# For each field of text: the condition, and the columns that are tested within it.
_TEXTS = {
    "name": ("{}", ("run.name",)),
    "operator": ("{}", ("run.operator",)),
    "status": ("{}", ("run.status",)),
    "origin": ("{}", ("run.origin",)),
    "campaign": ("run.campaign_id IN (SELECT id FROM campaign WHERE {})", ("campaign.name",)),
    "note": ("run.id IN (SELECT run_id FROM note WHERE {})", ("note.text",)),
    "flag": (_IN_FORCE, ("runflag.code", "runflag.message")),
}
_STATUSES = ("recording", "complete", "interrupted", "discarded")
_CLAUSE = re.compile(r"([A-Za-z][\w ]*?)\s*(<=|>=|!=|==|=|<|>|~|\shas\s)\s*(.*)", re.I | re.S)
_JOINT = re.compile(r'(?:\s+and\s+|\s*;\s*|,\s+)(?=(?:[^"]*"[^"]*")*[^"]*$)', re.I)
_SIMULATED = Setting("simulated", "simulated", "switch")

# Numbers at the end of a name count as numbers: R9 comes before R10.
_NATURAL = "printf('%s %03d %s', lower(rtrim(run.name, '0123456789')), length(run.name), run.name)"
ORDERS = {
    "order": "run.id",
    "name": _NATURAL,
    "date": "run.started",
    "operator": "nullif(lower(run.operator), '')",
    "status": "run.status",
    "campaign": "(SELECT lower(name) FROM campaign WHERE id = run.campaign_id)",
    "flag": "(SELECT count(*) FROM runflag"
    " WHERE run_id = run.id AND runflag.revision IN (0, run.revision))",
}


@dataclass(frozen=True)
class Condition:
    """`said` is the clause as it was understood, with its unit."""

    field: str
    said: str
    sql: str
    values: tuple[object, ...] = ()


@dataclass(frozen=True)
class Search:
    """`sort` is a key of ORDERS or a result. A condition on the campaign looks in all of them."""

    conditions: tuple[Condition, ...] = ()
    sort: str = "order"
    falling: bool = False
    all_campaigns: bool = False
    discarded: bool = False

    def on(self, field: str) -> bool:
        return any(condition.field == field for condition in self.conditions)

    @property
    def across_campaigns(self) -> bool:
        return self.all_campaigns or self.on("campaign")

    @property
    def said(self) -> str:
        return " and ".join(condition.said for condition in self.conditions)


def read_search(
    where: str | None,
    sort: str | None,
    system: UnitSystem,
    *,
    all_campaigns: bool = False,
    discarded: bool = False,
) -> Search:
    key, falling = read_sort(sort or "order")
    return Search(read_conditions(where or "", system), key, falling, all_campaigns, discarded)


def read_sort(text: str) -> tuple[str, bool]:
    """The key, and whether the largest comes first.

    >>> read_sort("-efficiency"), read_sort("net head")
    (('efficiency', True), ('net_head', False))
    """
    name = text.strip()
    key = _field(name.lstrip("+-"), (*ORDERS, *RESULT_KEYS), "Runs cannot be sorted by")
    return key, name.startswith("-")


def read_conditions(text: str, system: UnitSystem) -> tuple[Condition, ...]:
    """A bare number is in the unit that tables show, but an efficiency is a fraction."""
    clauses = [clause.strip() for clause in _JOINT.split(text.strip()) if clause.strip()]
    return tuple(_condition(clause, system) for clause in clauses)


def _field(name: str, known: tuple[str, ...], refusal: str) -> str:
    key = _ALIASES.get(key_of(name), key_of(name))
    if key not in known:
        raise Refusal(f'{refusal} "{name}". {suggestion(key, known)}')
    return key


def _condition(clause: str, system: UnitSystem) -> Condition:
    match = _CLAUSE.fullmatch(clause)
    if match is None:
        return _bare_words(clause)
    field = _field(
        match[1], (*_TEXTS, "date", "simulated", *RESULT_KEYS), "Runs cannot be searched by"
    )
    sign = {"has": "~", "==": "="}.get(match[2].strip().lower(), match[2])
    value = match[3].strip()
    if not value:
        raise Refusal(f'"{clause}" lacks a value, as in efficiency > 0.9.')
    if not value.startswith('"') and re.search(r"[<>=~]", value) and sign != "~":
        raise Refusal(f'"{clause}" is more than one condition. Join conditions with "and".')
    value = value.strip('"')
    if field in _TEXTS:
        return _on_text(field, sign, value)
    if field == "simulated" and sign in ("=", "!="):
        return Condition(field, clause, f"run.simulated {sign} ?", (_SIMULATED.read(value),))
    if sign in ("~", "!=") or field == "simulated":
        signs = "= yes or = no" if field == "simulated" else "<, <=, =, >= or >"
        raise Refusal(f'"{clause}": compare {field} with {signs}.')
    return _on_date(sign, value) if field == "date" else _on_result(field, sign, value, system)


def _bare_words(words: str) -> Condition:
    """Words alone are looked for in names, operators, notes and flags; a few are states."""
    state = words.lower()
    if state in _STATUSES:
        return _on_text("status", "=", state)
    if state == "simulated":
        return Condition(state, state, "run.simulated")
    if state == "flagged":
        return Condition("flag", state, _IN_FORCE.format(1, 1))
    words = words.strip('"')
    parts = [_on_text(field, "~", words) for field in ("name", "operator", "note", "flag")]
    values = tuple(value for part in parts for value in part.values)
    return Condition("", f'"{words}"', f"({' OR '.join(part.sql for part in parts)})", values)


def _on_text(field: str, sign: str, text: str) -> Condition:
    if sign not in ("=", "!=", "~"):
        raise Refusal(f'Compare {field} with =, != or "has", as in {field} has {text}.')
    if field == "status" and sign != "~" and text.lower() not in _STATUSES:
        raise Refusal(f'There is no status "{text}". {suggestion(text, _STATUSES)}')
    if field == "flag" and text.lower() in ("any", "none") and sign != "~":
        wanted = (text.lower() == "any") == (sign == "=")
        return Condition(
            field, f"flag {sign} {text}", "NOT " * (not wanted) + _IN_FORCE.format(1, 1)
        )
    frame, columns = _TEXTS[field]
    operator, pattern = _matcher(text, within=sign == "~" or field == "note")
    test = " OR ".join(f"{column} {operator}" for column in columns)
    sql = "NOT " * (sign == "!=") + f"({frame.replace('{}', test)})"
    return Condition(
        field, f"{field} {sign.replace('~', 'has')} {text}", sql, (pattern,) * sql.count("?")
    )


def _matcher(text: str, within: bool) -> tuple[str, str]:
    """SQL that ignores letter case, and its pattern. A * stands for any text."""
    text = f"*{text}*" if within else text
    if text.isascii():
        return r"LIKE ? ESCAPE '\'", re.sub(r"[\\%_]", r"\\\g<0>", text).replace("*", "%")
    # LIKE knows the case of ASCII letters only.
    return "GLOB ?", "".join(map(_either_case, text))


def _either_case(letter: str) -> str:
    cases = {case for case in (letter, letter.lower(), letter.upper()) if len(case) == 1}
    return f"[{''.join(sorted(cases))}]" if len(cases) > 1 or letter in "?[" else letter


def _on_date(sign: str, text: str) -> Condition:
    try:
        start, end = (f"{m.astimezone(UTC):%Y-%m-%d %H:%M:%S.%f}" for m in _period(text))
    except (ValueError, OverflowError, OSError):
        raise Refusal(
            f'"{text}" is not a date. Write 2031-05-17, 2031-05, 2031-05-17 14:30 or today.'
        ) from None
    limits = {"<": [("<", start)], "<=": [("<", end)], ">": [(">=", end)], ">=": [(">=", start)]}
    tests = limits.get(sign, [(">=", start), ("<", end)])
    sql = " AND ".join(f"run.started {test} ?" for test, _ in tests)
    return Condition("date", f"date {sign} {text}", sql, tuple(moment for _, moment in tests))


def _period(text: str) -> Iterator[datetime]:
    """The start and the end of a year, month, day or minute on this machine's clock."""
    if (back := {"today": 0, "yesterday": 1}.get(text.lower())) is not None:
        text = str(date.today() - timedelta(days=back))
    if match := re.fullmatch(r"(\d{4})(?:-(\d\d))?", text):
        year, month = int(match[1]), int(match[2] or 12)
        yield datetime(year, int(match[2] or 1), 1)
        yield datetime(year + month // 12, month % 12 + 1, 1)
        return
    yield (start := datetime.fromisoformat(text))
    yield start + (timedelta(days=1) if len(text) <= 10 else timedelta(minutes=1))


def _on_result(key: str, sign: str, text: str, system: UnitSystem) -> Condition:
    number, unit = split_value(text)
    si = RESULTS.get(key)
    if si is None and not unit:
        raise Refusal(f"Give the opening's unit, as in opening {sign} {text} % or {text} deg.")
    if key == "efficiency" and not unit and abs(number) > 1.5:
        raise Refusal(f"An efficiency is a fraction: write {number / 100:g}, or {number:g} %.")
    unit = unit or shown_unit(si or "1", "si" if key == "q11" else system)
    said = f"{key} {sign} {number:.12g}{f' {unit}' * (unit != '1')}"
    if sign == "=":  # to the digits that were typed
        digits = re.match(r"[-+]?\d*[.,]?(\d*)(?:e([-+]?\d{1,2}))?", text, re.I)
        half = 0.5 * 10.0 ** (int(digits[2] or 0) - len(digits[1])) if digits else 0.0
        test, limits = "BETWEEN ? AND ?", [number - half, number + half]
    else:
        test, limits = f"{sign} ?", [number]
    sql = f"run.id IN (SELECT run_id FROM headline WHERE key = ? AND value {test})"
    return Condition(key, said, sql, (key, *(to_si(limit, unit, si) for limit in limits)))
