"""Draw docs/cactus.svg from the results that attractors.py, circuits.py and competition.py saved.

python benchmarks/cactus.py [FILE]
"""

import json
import sys
from pathlib import Path

import matplotlib
from harness import RESULTS
from matplotlib.figure import Figure

DECIDED = ("proved", "refuted", "complete")
# title, results, which cases, the peer's name in them and in print
PANELS = [
    ("Attractors, inputs fixed to 0", "attractors", lambda case: case.endswith(" zero"), "BoolNet", "BoolNet"),
    ("Circuit pairs", "circuits", lambda case: "mutant" not in case, "abc", "ABC"),
    ("VNN-COMP 2022", "competition", lambda case: not case.endswith(" int8"), "marabou", "Marabou (over the reals)"),
]


def main():
    figure = Figure(figsize=(11, 3.4), layout="constrained")
    for axes, (title, name, chosen, peer, peer_label) in zip(figure.subplots(1, len(PANELS)), PANELS, strict=True):
        rows = [row for row in json.loads((RESULTS / f"{name}.json").read_text()) if chosen(row["case"])]
        for tool, label, style in (("bnlkit", "bnlkit", "-"), (peer, peer_label, "--")):
            times = sorted(row["seconds"] for row in rows if row["tool"] == tool and row["verdict"] in DECIDED)
            axes.plot(range(1, len(times) + 1), times, style, label=f"{label}: {len(times)}")
        cases = len({row["case"] for row in rows})
        axes.set(title=title, xlabel=f"cases decided, of {cases}", ylabel="seconds for the case", yscale="log")
        axes.xaxis.get_major_locator().set_params(integer=True)
        axes.set_ylim(min(axes.get_ylim()[0], 0.1), 40)
        axes.grid(alpha=0.3)
        axes.legend(loc="upper left")
    path = Path(sys.argv[1] if len(sys.argv) > 1 else Path(__file__).parent.parent / "docs" / "cactus.svg")
    with matplotlib.rc_context({"svg.fonttype": "none", "svg.hashsalt": "cactus"}):
        figure.savefig(path, metadata={"Date": None} if path.suffix == ".svg" else None)


if __name__ == "__main__":
    main()
