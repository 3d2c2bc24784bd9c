"""The paper's measures of a model."""

from .base import Model
from .numbers.processor import with_standard_floats


@with_standard_floats
def info(model: Model, *, arithmetic: str | None = None, raw: bool = False) -> dict[str, int | str | float]:
    """The kind, the ports, when the model prints, and the measures that the paper defines for its kind."""
    if arithmetic is not None or raw:
        from .networks.choosing import under

        model = under(model, arithmetic, raw)
    rounds = model.output_rounds
    return {
        "kind": model.kind,
        "inputs": len(model.input_names),
        **({"streams": len(model.stream_names)} if model.stream_names else {}),
        "outputs": len(model.output_names),
        "rounds": "attention" if rounds is None else str(rounds),
        **model.measures(),
    }
