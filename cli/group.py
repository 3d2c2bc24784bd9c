"""The `bnl` command group, and the one place that turns errors into exit codes."""

from importlib import import_module

import click

from .. import __version__
from ..model.errors import InputError, InternalError, OutOfBudget, lack_of_space
from .guesses import refuse_guessed_command, with_remedy
from .interrupts import WATCH
from .streams import guarded_streams
from .terminal import EXIT_FAULT, EXIT_INPUT, EXIT_UNKNOWN, fail, show_notices

_COMMANDS = {
    "equiv": "Prove that two models agree, or show where they differ.",
    "distance": "Bound how far the outputs of two networks can differ.",
    "check": "Prove that no input reaches a bad outcome, or show one.",
    "attractors": "Find the fixed points and cycles of a gene network or program.",
    "gate": "Run a suite of checks in CI; --init writes a first one.",
    "translate": "Write a model as RTL, a circuit, a program or a network.",
    "prove": "Translate a model, and prove the translation right.",
    "recheck": "Check a proof's certificate, without trusting the prover.",
    "run": "Simulate a model exactly.",
    "info": "Show a model's sizes, or draw it.",
    "paper": "Run the constructions of the paper that bnlkit rests on.",
}


class _LazyGroup(click.Group):
    """Loads only the command that runs: `cli/NAME.py` holds it as `command`."""

    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(_COMMANDS)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        refuse_guessed_command(cmd_name, ctx)
        return import_module(f".{cmd_name}", __package__).command if cmd_name in _COMMANDS else None

    def format_commands(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        with formatter.section("Commands"):
            formatter.write_dl(list(_COMMANDS.items()))


@click.group(cls=_LazyGroup, context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(__version__, prog_name="bnl")
def bnl() -> None:
    """Prove that two neural networks, circuits or Boolean programs agree on every input, and translate between them.

    Exit codes: 0 proved or done, 1 refuted, 2 bad input or usage, 3 unknown or incomplete, 4 our own fault.
    """


def execute(arguments: list[str]) -> int:
    """Run one command line. A command returns its exit code, or None for 0."""
    with guarded_streams() as stdout:
        code = _exit_code(arguments)
        if stdout.failure:
            return fail(f"cannot write to stdout: {stdout.failure.strerror}", EXIT_INPUT, as_json=False)
    return code


def _exit_code(arguments: list[str]) -> int:
    as_json = "--json" in arguments
    try:
        with show_notices():
            return int(bnl.main(arguments, prog_name="bnl", standalone_mode=False) or 0)
    except click.ClickException as error:
        (usage := with_remedy(error)).show()
        return fail(usage.format_message(), EXIT_INPUT, as_json, shown=True)
    except InputError as error:
        return fail(str(error), EXIT_INPUT, as_json)
    except (click.Abort, KeyboardInterrupt):
        return fail("interrupted", EXIT_UNKNOWN, as_json)
    except (OutOfBudget, MemoryError) as error:
        return fail(str(error) if isinstance(error, OutOfBudget) else "out of memory", EXIT_UNKNOWN, as_json)
    except Exception as error:
        if WATCH.interrupted:
            return fail("interrupted", EXIT_UNKNOWN, as_json)
        if full := lack_of_space(error):
            return fail(str(full), EXIT_INPUT, as_json)
        import traceback

        detail = str(error) if isinstance(error, InternalError) else traceback.format_exc()
        return fail(f"this is a fault in bnlkit, not in your input; please report it\n{detail}", EXIT_FAULT, as_json)
