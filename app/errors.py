"""The one error family, whose message is written for the person who will read it."""


class Refusal(Exception):
    """A request that cannot be met. The message says what, where, and what to do."""


class Cancelled(Refusal):
    """The operator stopped a long piece of work; nothing of it was kept."""

    def __init__(self) -> None:
        super().__init__("Cancelled. Nothing was changed.")
