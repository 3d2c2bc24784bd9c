"""Why a certificate is not accepted. That does not say that the models differ."""


class Refusal(Exception):
    """`place` is a file of the certificate, perhaps with a line; it is empty if the fault is in none."""

    def __init__(self, step: str, place: str, reason: str) -> None:
        super().__init__(step, place, reason)
        self.step, self.place, self.reason = step, place, reason

    def __str__(self) -> str:
        return f"{self.place}: {self.reason}" if self.place else self.reason


def uncovered(what: str) -> Refusal:
    """For a network that no certificate can be about."""
    return Refusal("network", "", f"the checker does not cover {what}")
