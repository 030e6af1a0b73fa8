"""The `skode` command. Commands import their libraries when they run, so that help is quick."""

import functools
import re
import sys
import warnings
from collections.abc import Sequence
from typing import Any

import typer

from skode.cli._backtest import backtest
from skode.cli._demo import demo
from skode.cli._forecast import forecast
from skode.cli._impute import impute
from skode.cli._inspect import inspect
from skode.cli._output import escape_what_streams_cannot_encode, print_note

app = typer.Typer(
    help="Forecast real measurements, and fill their missing values.",
    add_completion=False,
    pretty_exceptions_enable=False,
)
for command in (inspect, backtest, forecast, impute, demo):
    app.command()(command)

_INTERRUPTED = 130


def main(arguments: Sequence[str] | None = None) -> int:
    """Run a command, and turn a user's mistake into one line and a non-zero exit."""
    arguments = list(sys.argv[1:] if arguments is None else arguments)
    escape_what_streams_cannot_encode()
    with warnings.catch_warnings():
        warnings.showwarning = functools.partial(_show_warning, set())
        # The reader has already said which numbers look like codes, in terms of the options.
        warnings.filterwarnings("ignore", ".* That looks like a code for a missing value")
        try:
            return int(app(arguments or ["--help"], prog_name="skode", standalone_mode=False) or 0)
        except typer.Abort:
            return _INTERRUPTED
        except typer.TyperException as error:
            print_note(f"error: {getattr(error, 'format_message', error.__str__)()}")
            return 2
        except OSError as error:
            cause = f"{error.filename}: {error.strerror}." if error.filename else error
            print_note(f"error: {cause}")
        except (ValueError, TypeError, FloatingPointError, EOFError) as error:
            print_note(f"error: {error}")
        except MemoryError as error:
            # The reader's own error says what to do. NumPy's and Python's do not.
            advice = "Memory ran out. Use fewer rows, or fewer columns with --use."
            print_note(f"error: {error if error.__cause__ else advice}")
    return 1


def _show_warning(shown: set[str], message: Warning | str, *_: Any, **__: Any) -> None:
    """Print each warning once. A table is read repeatedly, and only a count of rows may differ."""
    key = re.sub(r"\d+ rows", "", str(message))
    if key not in shown:
        shown.add(key)
        print_note(f"warning: {message}")
