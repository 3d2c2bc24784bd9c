"""Making certificates, and handing them to the checker in `verify/checker`. Of this, `plain_graph.py` is trusted."""

from ...model.errors import InputError


def no_certificate(what: str, remedy: str = "ask without one") -> InputError:
    return InputError(f"there is no certificate yet for {what}; {remedy}")
