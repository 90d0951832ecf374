"""The `steadfit` command: parse, call, print."""

from collections.abc import Sequence

from steadfit.cli.interrupts import run_interruptibly

__all__ = ["main"]


def main(arguments: Sequence[str] | None = None) -> None:
    """Run the program on `arguments`, or on the command line. It always ends in `SystemExit`."""

    def program() -> None:
        from steadfit.cli import app  # late, for Ctrl-C may come during the imports

        app.main(arguments)

    if arguments is None:
        run_interruptibly(program)
    else:
        program()
