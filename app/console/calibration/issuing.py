"""Issuing a certificate: it cannot be undone, so its warnings are put to the operator first."""

from collections.abc import Callable, Sequence

from app.console.form import Form, Question, Typed
from app.console.lines import Line, words
from app.lab.certificates import CertificateDraft, CertificateRecord
from app.physics.settings import Setting
from app.reports.answer import Answer
from app.reports.calibration.certificate import certificate_answer
from exports.characters import wrapped


class WarnedQuestion(Question):
    """Each paragraph of the question after the first is a warning."""

    def draw(self) -> None:
        lines: list[Line] = []
        for place, paragraph in enumerate(self.help.split("\n\n")):
            style = "bold red" if place else "bold"
            lines += ["", *(words(line, style) for line in wrapped(paragraph, self.width))]
        self.body.show(lines)


class IssueForm(Form):
    """`draft` says what would be issued, and `issue` does it. Until then the form stays open.

    `issued` is called when the form has closed, before the certificate is shown.
    """

    def __init__(
        self,
        heading: str,
        settings: Sequence[Setting],
        draft: Callable[[Typed], CertificateDraft],
        issue: Callable[[Typed], CertificateRecord],
        issued: Callable[[], object] = lambda: None,
    ) -> None:
        super().__init__(heading, settings, draft)
        self._issue, self._issued = issue, issued

    def _done(self, outcome: CertificateDraft) -> None:
        warnings = [f"! {warning}" for warning in outcome.details["warnings"]]
        question = "A certificate never changes, and new runs use it at once. Issue it?"
        self.tailrace.open(
            WarnedQuestion(self.heading, "\n\n".join([question, *warnings]), self._agreed)
        )

    def _agreed(self) -> None:
        def issue() -> Answer:
            return certificate_answer(self.lab, self._issue(dict(self.texts)))

        self.tailrace.work("Issuing", issue, self._show)

    def _show(self, certificate: Answer) -> None:
        self.close()
        self._issued()
        self.tailrace.show(certificate)
