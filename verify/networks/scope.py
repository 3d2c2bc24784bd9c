"""What verdicts on boxes apply to."""

from ...model.errors import InputError
from ...model.networks import Network


def require_feedforward(network: Network, role: str) -> None:
    if not network.feedforward or len(network.stream):
        raise InputError(f"{role} is recurrent, but this question is for feedforward networks")
    if not len(network.outputs):
        raise InputError(f'{role} has no outputs, so nothing would be checked; mark one with "output": true')
