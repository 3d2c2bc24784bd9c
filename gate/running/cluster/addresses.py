"""The address of a scheduler. Dask would take a malformed one for a scheduler that is not up yet, and keep trying."""

import ipaddress
import re
from importlib.metadata import entry_points

from ....model.errors import InputError, quote, suggestion

_SCHEMES = ["tcp", "tls", "ws", "wss"]
_LABEL = re.compile(r"\w([\w-]{0,61}\w)?")


def require_address(address: str) -> None:
    """By parsing alone: no name is looked up, and no connection is made."""
    if fault := _fault(address):
        raise InputError(
            f"cannot reach a Dask scheduler at {quote(address)}: {fault}; "
            "give the address that `dask scheduler` prints, as in tcp://HOST:8786"
        )


def _fault(address: str) -> str | None:
    if not address.strip():
        return "the address is empty"
    if not address.isprintable() or " " in address:
        return "an address has no spaces or control characters"
    scheme, place = address.split("://", 1) if "://" in address else ("tcp", address)
    if scheme == "inproc":  # a cluster of threads in this very process
        return None if re.fullmatch(r"[^/]+/[0-9]+/[0-9]+", place) else "the form is inproc://HOST/PROCESS/NUMBER"
    if scheme not in _SCHEMES:
        if scheme in entry_points(group="distributed.comm.backends").names:  # a plug-in, with a syntax of its own
            return None
        return f"Dask has no protocol {quote(scheme)}{suggestion(scheme.lower(), _SCHEMES)}"
    host, colon, port = place.rpartition(":")
    if not colon or place.endswith("]"):
        return "the port is missing"
    if not re.fullmatch(r"[0-9]{1,5}", port) or not 0 < int(port) < 2**16:
        return f"the port {quote(port)} is not a number from 1 to 65535"
    if not host:
        return "the host is missing"
    return None if _is_host(host) else f"{quote(host)} is no host name, IPv4 address, or IPv6 address in brackets"


def _is_host(host: str) -> bool:
    labels = host.removesuffix(".").split(".")
    try:
        if host.startswith("[") and host.endswith("]"):
            ipaddress.IPv6Address(host[1:-1])
            return True
        if labels[-1].isdigit():
            ipaddress.IPv4Address(host)
        host.encode("idna")
    except ValueError:
        return False
    return len(host) <= 253 and all(map(_LABEL.fullmatch, labels))
