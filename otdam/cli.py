"""The ``otdam`` command."""

import argparse
import gc
import io
import sys
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import NoReturn

from otdam import __version__
from otdam.core.errors import InputError, ModelError

DEMOS = {
    "guo": "embankment with random fields: SPCE/GSA against Monte Carlo (Guo et al. 2019)",
    "wu": "200 m rockfill dam: least reliability index (Wu et al. 2013)",
    "shuangjiangkou": "zoned rockfill dam, illustrative: load cases (Wu et al. 2013)",
    "icold": "gravity dam: spatial variability of the contact (Altarejos-García et al. 2015)",
    "altarejos": "spillway: Taylor series against Monte Carlo (Altarejos et al. 2009)",
    "morales": "gravity dam: a family of fragility curves (Morales-Torres et al. 2016)",
}


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        self.exit(2, f"otdam: error: {message} (see {self.prog} --help)\n")


def main(arguments: Sequence[str] | None = None) -> int:
    """Run the command and return its exit status."""
    parser = _parser()
    options = parser.parse_args(arguments)
    if isinstance(sys.stdout, io.TextIOWrapper):
        # A console in a legacy code page must not lose a study over a Greek letter.
        sys.stdout.reconfigure(errors="replace")
    try:
        with _rare_collections():
            options.command(options)
    except KeyboardInterrupt:
        print("otdam: interrupted", file=sys.stderr)
        return 130
    except Exception as error:
        if options.traceback:
            raise
        expected = isinstance(error, InputError | ModelError | OSError)
        cause = error if expected else f"{error!r}; --traceback shows where"
        print("otdam: error:", *str(cause).split(), file=sys.stderr)
        return 1
    return 0


@contextmanager
def _rare_collections() -> Iterator[None]:
    """Imports and compiling make millions of lasting objects, which take seconds to scan again."""
    usual = gc.get_threshold()
    gc.set_threshold(100_000)
    try:
        yield
    finally:
        gc.set_threshold(*usual)


def _parser() -> argparse.ArgumentParser:
    parser = _Parser(prog="otdam", description="Probabilistic stability of dams.")
    parser.add_argument("--version", action="version", version=f"otdam {__version__}")
    commands = parser.add_subparsers(required=True, metavar="{demo,report}")

    demo = commands.add_parser(
        "demo",
        help="run a paper's study and write its report",
        description="Run a paper's study; write its report, plots, tables and saved results.",
        epilog="demos:\n" + "\n".join(f"  {name:<16}{what}" for name, what in DEMOS.items()),
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    demo.add_argument(
        "name", nargs="?", default="guo", type=_demo_name, metavar="NAME", help="default: guo"
    )
    demo.add_argument("--out", type=Path, metavar="DIR", help="default: otdam-demo/NAME")
    demo.add_argument("--quick", action="store_true", help="few samples, and rough figures")
    demo.set_defaults(command=_demo)

    about = "write a report from saved results"
    report = commands.add_parser("report", help=about, description=f"{about.capitalize()}.")
    report.add_argument("files", nargs="+", type=Path, metavar="FILE", help="from result.save")
    report.add_argument("--out", type=Path, default="report.html", help="default: report.html")
    report.add_argument("--title", help="the report's heading")
    report.add_argument("--required-index", type=float, metavar="BETA", help="a criterion")
    report.add_argument("--required-factor", type=float, metavar="FS", help="a criterion")
    report.add_argument("--answer", metavar="NAME", help="the file to open with, by its stem")
    report.add_argument("--author", help="for the heading and the signatures")
    report.add_argument("--date", help="default: today")
    report.add_argument("--text", help="your own words, to follow the answer")
    report.set_defaults(command=_report)

    for command in (demo, report):
        command.add_argument("--traceback", action="store_true", help="show where an error arose")
    return parser


def _demo_name(given: str) -> str:
    """A demo goes by its own name or by its use case's, such as guo_embankment."""
    name = given.lower().replace("-", "_").partition("_")[0]
    if name not in DEMOS:
        raise argparse.ArgumentTypeError(f"no demo {given!r}; choose from {', '.join(DEMOS)}")
    return name


def _demo(options: argparse.Namespace) -> None:
    folder = options.out or Path("otdam-demo", options.name)
    folder.mkdir(parents=True, exist_ok=True)
    about = DEMOS[options.name]
    print(f"Running the {about}.\nThe first run on a machine also compiles.", flush=True)

    from otdam.execution.progress import progress_in_lines
    from otdam.reporting.html import report
    from otdam.reporting.named import file_stem
    from otdam.reporting.text import overview
    from otdam.usecases import demos

    with progress_in_lines(not sys.stdout.isatty()):
        results = vars(demos)[options.name](options.quick)
    for name, result in results.items():
        result.save(folder / f"{file_stem(name)}.otdam")
    print(overview(results), flush=True)
    title = about[0].upper() + about[1:]
    criteria = demos.CRITERIA.get(options.name, {})
    page = report(results, folder / "report.html", title=title, attachments=folder, **criteria)
    print(f"Report: {page}, beside its plots, CSV files and saved results.")


def _report(options: argparse.Namespace) -> None:
    from otdam.reporting.html import report
    from otdam.results.archive import load

    stems = [path.stem for path in options.files]
    results = {p.stem if stems.count(p.stem) == 1 else str(p): load(p) for p in options.files}
    names = ("title", "required_index", "required_factor", "answer", "author", "date", "text")
    given = {n: v for n, v in vars(options).items() if n in names and v is not None}
    page = options.out / "report.html" if options.out.is_dir() else options.out
    print(f"Report: {report(results, page, **given)}")


if __name__ == "__main__":
    sys.exit(main())
