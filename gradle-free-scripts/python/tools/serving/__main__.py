import argparse
import json
import os

from tools.command import THREADS, fail
from tools.runtime import store
from tools.runtime.process import processor
from tools.serving import crowd, soak


def _positive(text: str) -> int:
    if int(text) < 1:
        raise argparse.ArgumentTypeError("it must be at least 1")
    return int(text)


def main() -> None:
    parser = argparse.ArgumentParser(prog="bench-serve", description="Measures latq serve.")
    commands = parser.add_subparsers(dest="command", required=True)
    timing = commands.add_parser("crowd", help="one client and eight", description=crowd.__doc__)
    timing.add_argument("--rounds", type=_positive, default=3, help="3 by default")
    timing.add_argument("--tokens", type=_positive, default=64, help="of an answer; 64 by default")
    endurance = commands.add_parser("soak", help="many requests", description=soak.__doc__)
    endurance.add_argument("--hundreds", type=_positive, default=10, help="of requests; 10")
    for command, size in ((timing, "1.7B"), (endurance, "135M")):
        command.add_argument("--size", choices=store.SIZES, default=size, help=f"{size} by default")
        command.add_argument("--code", choices=store.CODES, default="e8", help="e8 by default")
        store.add_arguments(command)
    arguments = parser.parse_args()

    os.environ["POCL_MAX_PTHREAD_COUNT"] = str(THREADS)
    tool = crowd if arguments.command == "crowd" else soak
    report = tool.measure(store.Store(arguments.folder), arguments)
    if arguments.json:
        print(json.dumps({"processor": processor(), "threads": THREADS, **report}, indent=2))
    else:
        print(f"{processor()}, {THREADS} threads.\n\n{tool.text(report)}")
    if report.get("faults"):
        fail("; ".join(report["faults"]))


if __name__ == "__main__":
    main()
