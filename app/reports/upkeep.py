"""What a check of the store found, and what a backup holds."""

from dataclasses import asdict
from typing import Any

from app.lab.disk import size_text
from app.lab.verifying import Verification
from app.physics.units import UnitSystem
from app.reports.answer import Answer
from exports.document import Block, Document, Fact, Facts, Paragraph

REMEDY = "Keep this lab as it is, and take what is damaged from a backup."


def verification_report(found: Verification) -> Answer:
    verdict = f"DAMAGED. {REMEDY}" if found.damage else "No damage was found."
    still_open = "is still open: its blocks were checked, but it has no checksum yet."
    return _answer("Check of the lab", "lab", found, verdict, still_open)


def backup_report(found: Verification) -> Answer:
    verdict = "The copy was checked, and no damage was found. It opens as a lab."
    if found.damage:
        verdict = "The copy was made, but it is DAMAGED. Keep older backups, and verify the lab."
    if not found.checked:
        verdict = "The copy was made. It is of another version of Tailrace, so it was not checked."
    still_open = "was still open. The copy holds its samples so far, and shows it as interrupted."
    return _answer("Backup", "backup", found, verdict, still_open)


def _answer(title: str, key: str, found: Verification, verdict: str, still_open: str) -> Answer:
    def document(system: UnitSystem) -> Document:
        facts = [
            Fact("Runs", found.runs),
            Fact("Sound blocks", found.blocks),
            Fact("Raw samples", size_text(found.sample_bytes)),
        ]
        blocks: list[Block] = [Paragraph(verdict, warning=bool(found.damage))]
        blocks += [Paragraph(damage.message, warning=True) for damage in found.damage]
        blocks += [Paragraph(f"{name} {still_open}") for name in found.open_runs]
        return Document(title, [*blocks, *[Facts(facts)] * found.checked], str(found.folder))

    def json() -> dict[str, Any]:
        return {
            key: str(found.folder),
            "ok": not found.damage if found.checked else None,
            "runs": found.runs,
            "blocks": found.blocks,
            "open_runs": found.open_runs,
            "damage": [asdict(damage) for damage in found.damage],
        }

    return Answer(document, json)
