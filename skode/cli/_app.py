"""The `skode` command. Commands import their libraries when they run, so that help is quick."""

import sys
import warnings
from collections.abc import Sequence
from typing import Any

import typer

from skode.cli._demo import demo
from skode.cli._forecast import forecast
from skode.cli._impute import impute

app = typer.Typer(
    help="Forecast real measurements, and fill their holes.",
    add_completion=False,
    pretty_exceptions_enable=False,
)
app.command()(forecast)
app.command()(impute)
app.command()(demo)

_INTERRUPTED = 130


def main(arguments: Sequence[str] | None = None) -> int:
    """Run a command, and turn a user's mistake into one line and a non-zero exit."""
    arguments = list(sys.argv[1:] if arguments is None else arguments)
    with warnings.catch_warnings():
        warnings.showwarning = _show_warning
        try:
            return int(app(arguments or ["--help"], prog_name="skode", standalone_mode=False) or 0)
        except typer.Abort:
            return _INTERRUPTED
        except typer.TyperException as error:
            _say("error", getattr(error, "format_message", error.__str__)())
            return 2
        except OSError as error:
            _say("error", f"{error.filename}: {error.strerror}." if error.filename else error)
        except (ValueError, TypeError, FloatingPointError, EOFError) as error:
            _say("error", error)
    return 1


def _show_warning(message: Warning | str, *_: Any, **__: Any) -> None:
    _say("warning", message)


def _say(kind: str, message: object) -> None:
    print(f"skode: {kind}: {' '.join(str(message).split())}", file=sys.stderr)
