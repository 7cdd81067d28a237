"""The `pgm-facets` command, with one module for each subcommand.

These modules import pandas and pgmpy only inside functions, so that `--help` and a mistyped
argument are answered at once.
"""

import argparse
import sys
from collections.abc import Sequence
from typing import Any, NoReturn

from pgm_facets.cli import columns, demo, find, fit, predict, rename, report
from pgm_facets.cli.console import check_shown, describe_error, plain_console, say

_SUBCOMMANDS = {
    "find": find,
    "fit": fit,
    "columns": columns,
    "predict": predict,
    "report": report,
    "rename": rename,
    "demo": demo,
}


def main(argv: Sequence[str] | None = None) -> int:
    """Run the command, and return its exit status."""
    parser = _build_parser()
    arguments = parser.parse_args(argv)
    with plain_console():
        try:
            _SUBCOMMANDS[arguments.command].run(arguments)
            check_shown()
        except KeyboardInterrupt:
            say("error: Interrupted.")
            return 130
        except Exception as error:
            if arguments.traceback:
                raise
            say(f"error: {describe_error(error)}")
            return 1
    return 0


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        say(f"error: {message} (see '{self.prog} --help')")
        sys.exit(2)


class _ShowVersion(argparse.Action):
    def __call__(self, parser: argparse.ArgumentParser, *_: Any, **__: Any) -> NoReturn:
        from importlib.metadata import PackageNotFoundError, version

        try:
            print(parser.prog, version("pgm-facets"))
        except PackageNotFoundError:
            print(parser.prog, "(not installed)")
        parser.exit()


def _build_parser() -> argparse.ArgumentParser:
    # An abbreviation that works today would break when an option is added.
    parser = _Parser(
        prog="pgm-facets",
        description="Find every natural way to cluster a table.",
        allow_abbrev=False,
    )
    parser.add_argument("--version", action=_ShowVersion, nargs=0, help="show the version and exit")
    subparsers = parser.add_subparsers(dest="command", metavar="COMMAND", required=True)
    for name, module in _SUBCOMMANDS.items():
        subparser = subparsers.add_parser(
            name,
            usage=f"%(prog)s {module.USAGE}",
            help=module.SUMMARY,
            description=module.SUMMARY,
            allow_abbrev=False,
        )
        module.add_arguments(subparser)
        subparser.add_argument(
            "--traceback", action="store_true", help="on an error, show Python's traceback"
        )
    return parser
