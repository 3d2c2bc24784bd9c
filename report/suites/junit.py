"""JUnit XML, which CI servers show as tests. A wrong verdict is a failure, and no verdict an error: never a skip."""

from xml.etree.ElementTree import Element, SubElement, indent, tostring

from ..blocks import printable
from .results import GateResult
from .text import details, summary, verdict


def render(result: GateResult) -> bytes:
    root = Element("testsuites", name="bnl gate")
    suite = SubElement(root, "testsuite", name=printable(result.suite), skipped="0")
    for check in result.checks:
        case = SubElement(
            suite, "testcase", name=printable(check.name), classname=f"bnl.{check.kind}", time=f"{check.seconds:.3f}"
        )
        if check.passed:
            SubElement(case, "system-out").text = details(check)
        else:
            tag = "failure" if check.verdict in ("proved", "refuted") else "error"
            message = f"{verdict(check)}: {check.headline.removeprefix(f'{check.verdict}: ')}"
            SubElement(case, tag, message=printable(message), type=check.verdict).text = details(check)
    if result.caveats:
        SubElement(suite, "system-out").text = printable(summary(result))
    totals = {"tests": "testcase", "failures": "testcase/failure", "errors": "testcase/error"}
    for element in (root, suite):
        element.attrib |= {name: str(len(suite.findall(path))) for name, path in totals.items()}
        element.set("time", f"{result.seconds:.3f}")
    indent(root)
    document: bytes = tostring(root, "utf-8", xml_declaration=True)
    return document + b"\n"
