"""The options that `equiv` shares with `check` and `prove`."""

import click

domain_option = click.option(
    "--domain",
    metavar="LO:HI,...|FILE",
    help="A range for each input, bounds included, where a final ... repeats the last, as in 0:1,...; "
    "or a .vnnlib file.",
)
scores_option = click.option("--scores", is_flag=True, help="Ask about the scores before a network's final Softmax.")
emit_option = click.option(
    "--emit", metavar="DIR", help="Write the proof's obligations as DIMACS and the miter as AIGER, with an index."
)
vcd_option = click.option("--vcd", metavar="FILE", help="Write a counterexample as a waveform.")
witness_option = click.option("--witness", metavar="FILE", help="Write a counterexample as an AIGER witness.")
save_input_option = click.option(
    "--save-input",
    metavar="FILE.npy|.npz",
    help="Write the input that is found, as the first model's runtime takes it.",
)
certificate_option = click.option(
    "--certificate", metavar="DIR", help="Write the program, and evidence for it that `bnl recheck` can check."
)
certify_option = click.option("--certify", is_flag=True, help="Count a proof only if its certificate is rechecked.")
