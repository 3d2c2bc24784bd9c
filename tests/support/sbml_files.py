"""SBML-qual files from their parts."""


def species(key, **attributes):
    given = {"id": key, "maxLevel": 1, "constant": "false"} | attributes
    return "<qual:qualitativeSpecies " + " ".join(f'qual:{k}="{v}"' for k, v in given.items() if v != "") + "/>"


def apply(operator, *operands):
    leaves = (f"<cn>{x}</cn>" if isinstance(x, int) else x if x[0] == "<" else f"<ci> {x} </ci>" for x in operands)
    return f"<apply><{operator}/>{''.join(leaves)}</apply>"


def transition(target, inputs, *terms, default=0, effect="assignmentLevel"):
    listed = "".join(
        f'<qual:input qual:id="t_{x}" qual:qualitativeSpecies="{x}" qual:thresholdLevel="1"/>' for x in inputs
    )
    functions = "" if default is None else f'<qual:defaultTerm qual:resultLevel="{default}"/>'
    for level, math in terms:
        functions += (
            f'<qual:functionTerm qual:resultLevel="{level}">\n<math xmlns="m">{math}</math></qual:functionTerm>'
        )
    return (
        f"<qual:transition><qual:listOfInputs>{listed}</qual:listOfInputs><qual:listOfOutputs>"
        f'<qual:output qual:qualitativeSpecies="{target}" qual:transitionEffect="{effect}"/></qual:listOfOutputs>'
        f"<qual:listOfFunctionTerms>{functions}</qual:listOfFunctionTerms></qual:transition>\n"
    )


def sbml(all_species, *transitions):
    return (
        '<?xml version="1.0" encoding="UTF-8"?>\n<sbml xmlns="core" xmlns:qual="qual"><model>\n'
        f"<qual:listOfQualitativeSpecies>{''.join(all_species)}</qual:listOfQualitativeSpecies>\n"
        f"<qual:listOfTransitions>{''.join(transitions)}</qual:listOfTransitions></model></sbml>\n"
    )
