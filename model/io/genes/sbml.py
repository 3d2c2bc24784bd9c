"""Boolean models in SBML Level 3 with the Qualitative Models package (SBML-qual)."""

from collections import Counter
from collections.abc import Iterator, Mapping
from dataclasses import replace
from xml.etree.ElementTree import Element

from defusedxml import DefusedXmlException
from defusedxml.ElementTree import ParseError, fromstring

from ...errors import InputError, listed, located, quote
from ...logic.formulas import AND, FALSE, NOT, OR, TRUE
from ...logic.genes import GeneNetwork
from ...logic.satisfiable import satisfiable
from .. import Source
from ..files import as_utf8
from .mathml import Conditions, Input, Species, local

# What an element of the package may hold, besides notes and annotations. Anything else might be a misspelt rule.
_CONTENT = {
    "listOfQualitativeSpecies": ("qualitativeSpecies",),
    "listOfTransitions": ("transition",),
    "transition": ("listOfInputs", "listOfOutputs", "listOfFunctionTerms"),
    "listOfInputs": ("input",),
    "listOfOutputs": ("output",),
    "listOfFunctionTerms": ("defaultTerm", "functionTerm"),
    "functionTerm": ("math",),
    "defaultTerm": (),
}
_REMARKS = ("notes", "annotation")
# Lists that bear on no level, unless a condition refers to them, which is refused. Any other gets a caveat.
_HARMLESS = ("Compartments", "UnitDefinitions", "FunctionDefinitions", "Parameters", "Layouts", "Groups")


def read(data: bytes, source: Source) -> GeneNetwork:
    models = list(_children(_document(data), "model"))
    species = _species(models)
    _check_content(models, source)
    transitions = _transitions(models, species)
    ruled = [key for key, element in species.items() if key in transitions or _fixed_level(element) is not None]
    given = {key: " ".join(_attribute(element, "name").split()) or key for key, element in species.items()}
    names = _names(given)
    inputs = sorted(species.keys() - set(ruled), key=names.__getitem__)
    scope = {
        key: Species(key, index, bool(_attribute(species[key], "maxLevel"))) for index, key in enumerate(ruled + inputs)
    }
    rules, bare_inputs = {}, list[str]()
    for key in ruled:
        if key in transitions:
            with located(f"species {quote(key)}"):
                conditions = Conditions(scope, _inputs(transitions[key], scope), bare_inputs)
                rules[names[key]] = _rule(transitions[key], conditions)
        else:
            rules[names[key]] = [TRUE if _fixed_level(species[key]) else FALSE]
    if bare_inputs:
        ids = listed(list(dict.fromkeys(bare_inputs)))
        source.caveat("bare inputs", f"a bare input id ({ids}) is taken to mean that its species is at its threshold")
    _state_levels({names[key]: species[key] for key in species}, [names[key] for key in inputs], source)
    network = GeneNetwork.of(rules, [names[key] for key in inputs], source.name)
    shared = {key: name for key, name in given.items() if name != names[key]}
    return replace(network, ids={name: key for key, name in names.items() if key != name}, shared_names=shared)


def _check_content(models: list[Element], source: Source) -> None:
    parts = [part for model in models for part in model]
    known = (*_CONTENT, *_REMARKS, *(f"listOf{things}" for things in _HARMLESS))
    if left_out := [local(part.tag) for part in parts if len(part) and local(part.tag) not in known]:
        source.caveat("left out", f"only the qualitative model is read, and not {listed(left_out)}")
    pending = [part for part in parts if local(part.tag) in _CONTENT]
    while pending:
        parent = pending.pop()
        name = local(parent.tag)
        for tag in (local(child.tag) for child in parent):
            if tag not in (*_CONTENT[name], *_REMARKS):
                allowed = ", ".join(_CONTENT[name]) or "nothing"
                raise InputError(f"<{name}> holds {quote(tag)}, where SBML-qual allows {allowed}; mend or remove it")
        pending += (child for child in parent if local(child.tag) in _CONTENT)


def _state_levels(species: Mapping[str, Element], inputs: list[str], source: Source) -> None:
    """Caveats for what the file says, or does not say, about the levels that species start from."""
    varying = {name: each for name, each in species.items() if _bit(each, "maxLevel") != 0}
    started = [name for name, each in varying.items() if _attribute(each, "initialLevel")]
    if pinned := [name for name in started if _fixed_level(species[name]) is not None]:
        text = f"a constant species ({listed(pinned)}) is pinned to its initialLevel, where other tools leave it free"
        source.caveat("constants", text)
    if ignored := [name for name in started if _fixed_level(species[name]) is None]:
        source.caveat("initial levels", f"initial levels ({listed(ignored)}) are ignored, so every state is a start")
    if unbounded := [name for name in inputs if not _attribute(species[name], "maxLevel")]:
        source.caveat("levels", f"an input without a maxLevel ({listed(unbounded)}) is given only the levels 0 and 1")


def _document(data: bytes) -> Element:
    try:
        root: Element = fromstring(as_utf8(data).decode().lstrip())
    except DefusedXmlException:
        raise InputError("the file declares XML entities, which are not expanded; remove its DOCTYPE") from None
    except ParseError as error:
        raise InputError(f"the XML is not well formed: {error}; export the model again") from None
    return root


def _children(element: Element, *path: str) -> Iterator[Element]:
    for child in element:
        if local(child.tag) == path[0]:
            yield from _children(child, *path[1:]) if path[1:] else [child]


def _attribute(element: Element, name: str) -> str:
    return next((value.strip() for key, value in element.items() if local(key) == name), "")


def _bit(element: Element, name: str) -> int | None:
    """A level, if the attribute is there. One above 1 shows that the model is not Boolean."""
    if not (text := _attribute(element, name)):
        return None
    if not text.isdecimal() or len(text) > 9:
        raise InputError(f"{name} is {quote(text)}; write 0 or 1")
    if int(text) > 1:
        raise InputError(f"{name} is {text}, so the model is multi-valued; convert it to a Boolean one first")
    return int(text)


def _fixed_level(species: Element) -> int | None:
    if _bit(species, "maxLevel") == 0:
        return 0
    level = _bit(species, "initialLevel")
    return level if _attribute(species, "constant") in ("true", "1") else None


def _species(models: list[Element]) -> dict[str, Element]:
    found: dict[str, Element] = {}
    for model in models:
        for element in _children(model, "listOfQualitativeSpecies", "qualitativeSpecies"):
            key = _attribute(element, "id")
            if not key or not key.isprintable() or key in found:
                raise InputError(f"species {len(found) + 1} has the id {quote(key)}; give each species its own id")
            with located(f"species {quote(key)}"):
                _fixed_level(element)
            found[key] = element
    if not found:
        raise InputError("the file has no qualitativeSpecies; export the model as SBML-qual")
    return found


def _names(given: Mapping[str, str]) -> dict[str, str]:
    """Ids are often serial numbers, so a species goes by its name where that tells it from the others."""
    uses = Counter([*given.values(), *(key for key, name in given.items() if key != name)])
    return {key: name if uses[name] == 1 else key for key, name in given.items()}


def _transitions(models: list[Element], species: Mapping[str, Element]) -> dict[str, Element]:
    """By the id of the species that each sets. One with neither inputs nor terms is how exporters mark an input."""
    found: dict[str, Element] = {}
    every = [each for model in models for each in _children(model, "listOfTransitions", "transition")]
    for number, transition in enumerate(every, 1):
        with located(f"transition {quote(_attribute(transition, 'id') or number)}"):
            inputs = [_reference(each, species, "none") for each in _children(transition, "listOfInputs", "input")]
            outputs = list(_children(transition, "listOfOutputs", "output"))
            if not outputs:
                raise InputError("it has no output; name the species that it sets")
            for key in (_reference(output, species, "assignmentLevel") for output in outputs):
                if not inputs and not any(map(len, _children(transition, "listOfFunctionTerms"))):
                    continue
                if _attribute(species[key], "constant") in ("true", "1") or _bit(species[key], "maxLevel") == 0:
                    raise InputError(f"it sets {quote(key)}, which is constant; remove one or the other")
                if found.setdefault(key, transition) is not transition:
                    raise InputError(f"{quote(key)} is set by an earlier transition too; keep one rule")
    return found


def _reference(element: Element, species: Mapping[str, Element], logical_effect: str) -> str:
    key, effect = _attribute(element, "qualitativeSpecies"), _attribute(element, "transitionEffect")
    if key not in species:
        raise InputError(f"it refers to the unknown species {quote(key)}; declare it")
    if effect not in ("", logical_effect):
        raise InputError(f"the effect on {quote(key)} is {quote(effect)}, as in a Petri net; use {logical_effect}")
    return key


def _inputs(transition: Element, species: Mapping[str, Species]) -> dict[str, Input]:
    inputs: dict[str, Input] = {}
    for element in _children(transition, "listOfInputs", "input"):
        key, text = _attribute(element, "id"), _attribute(element, "thresholdLevel")
        if text and not (text.isdecimal() and len(text) < 10):
            raise InputError(f"a thresholdLevel is {quote(text)}; write 0 or 1")
        given = Input(key, species[_attribute(element, "qualitativeSpecies")], int(text) if text else None)
        if key and inputs.setdefault(key, given) != given:
            raise InputError(f"two inputs have the id {quote(key)}; give each its own")
    return inputs


def _rule(transition: Element, conditions: Conditions) -> list[int]:
    defaults = [_result(term) for term in _children(transition, "listOfFunctionTerms", "defaultTerm")]
    if len(defaults) != 1:
        raise InputError("its update function is unknown; give its transition exactly one defaultTerm")
    by_level: tuple[list[int], list[int]] = ([], [])
    for term in _children(transition, "listOfFunctionTerms", "functionTerm"):
        code, math = by_level[_result(term)], list(_children(term, "math"))
        if len(math) != 1:
            raise InputError("a functionTerm must hold exactly one <math>")
        code += conditions.code(math[0]) + [OR] * bool(code)
    if all(by_level):
        _check_disjoint(*by_level)
    exceptions = by_level[1 - defaults[0]]
    return exceptions + [NOT] * defaults[0] if exceptions else [TRUE if defaults[0] else FALSE]


def _result(term: Element) -> int:
    level = _bit(term, "resultLevel")
    if level is None:
        raise InputError(f"a {local(term.tag)} has no resultLevel; give 0 or 1")
    return level


def _check_disjoint(off: list[int], on: list[int]) -> None:
    if (overlap := satisfiable([*off, *on, AND])) is None:
        raise InputError("it is too hard to tell whether its terms conflict; leave out those of the default's level")
    if overlap:
        raise InputError("a term of level 0 and a term of level 1 can hold at once; make them exclusive")
