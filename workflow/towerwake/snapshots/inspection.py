"""`towerwake inspect PATH`: what a record holds, and the config lines that read it."""

import argparse
import sys


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("path", help="a file, a folder, or a glob in quotes")
    parser.add_argument(
        "--set",
        action="append",
        default=[],
        metavar="KEY=VALUE",
        help="a key of a case, such as dt=0.01, units.length=mm or names.u=Ux; may be repeated",
    )
    parser.add_argument(
        "--quick", action="store_true", help="read 400 snapshots at most, and not every one"
    )


def run(arguments: argparse.Namespace) -> None:
    from towerwake.snapshots.description import describe, parse_settings

    text = describe(arguments.path, parse_settings(arguments.set), arguments.quick)
    encoding = getattr(sys.stdout, "encoding", None) or "utf-8"
    print(text.encode(encoding, "backslashreplace").decode(encoding))
