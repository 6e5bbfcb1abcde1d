"""A Document as strict JSON. Saved studies keep this form for years, so it only ever grows.

    {"version": 1, "title": ..., "subtitle": ..., "banner": ..., "blocks": [{"type": ...}, ...]}

Each part is an object with its "type" and the keys listed in `_PARTS`. A number that is not
finite is null. A key that is absent takes its default, and one that is unknown is passed over.
"""

import math
from typing import Any

from exports import document as model
from exports.document import Document, ExportError

VERSION = 1

# Spelt out, so that renaming a class or a field cannot silently change what is stored.
_PARTS: dict[str, tuple[type, str]] = {
    "measured": (model.Measured, "value u95 at_least decimals"),
    "heading": (model.Heading, "text"),
    "paragraph": (model.Paragraph, "text warning"),
    "fact": (model.Fact, "label value unit decimals"),
    "facts": (model.Facts, "items title"),
    "column": (model.Column, "name unit decimals short"),
    "table": (model.Table, "title columns rows"),
    "series": (model.Series, "x y label style x_error y_error quiet"),
    "contours": (model.Contours, "x y z levels label filled"),
    "mark": (model.Mark, "x y label"),
    "figure": (model.Figure, "title x_label y_label series contours marks log_y to_scale"),
    "signatures": (model.Signatures, "roles"),
    "document": (Document, "title subtitle banner blocks"),
}
_NAMES = {kind: name for name, (kind, _) in _PARTS.items()}
_ARRAYS = {"x", "y", "z", "levels", "x_error", "y_error"}


def document_to_json(document: Document) -> dict[str, Any]:
    return {"version": VERSION, **_stored(document)}


def document_from_json(stored: dict[str, Any]) -> Document:
    try:
        if stored["version"] > VERSION:
            raise ExportError("This result was saved by a newer Tailrace. Upgrade to read it.")
        return _restored({**stored, "type": "document"})
    except (KeyError, TypeError) as error:
        raise ExportError("This saved result is damaged. Work it out again.") from error


def _stored(part: Any) -> Any:
    if hasattr(part, "tolist"):
        part = part.tolist()
    if isinstance(part, float):
        return part if math.isfinite(part) else None
    if part is None or isinstance(part, str | int):
        return part
    if name := _NAMES.get(type(part)):
        keys = _PARTS[name][1].split()
        return {"type": name, **{key: _stored(getattr(part, key)) for key in keys}}
    return [_stored(item) for item in part]


def _restored(part: Any, array: bool = False) -> Any:
    if isinstance(part, list):
        return [math.nan if array and item is None else _restored(item, array) for item in part]
    if not isinstance(part, dict):
        return part
    kind, keys = _PARTS[part["type"]]
    return kind(
        **{key: _restored(part[key], key in _ARRAYS) for key in keys.split() if key in part}
    )
