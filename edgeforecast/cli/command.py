"""What surrounds every command: shared options, progress, warnings, errors and `--json`."""

import functools
import inspect
import json
import sys
import warnings
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, nullcontext
from dataclasses import dataclass
from typing import Annotated, Any

import typer

from edgeforecast import progress
from edgeforecast.errors import CheckFailedError, InputError
from edgeforecast.methods import Option


@dataclass(frozen=True)
class Outcome:
    """What a command has to say, to a program and to a person."""

    data: dict[str, Any]
    text: str
    passed: bool = True


def command(*shared: Option) -> Callable[[Callable[..., Outcome]], Callable[..., None]]:
    """Make a command of a function. Those `shared` options that are given reach its `**options`."""
    options = (*shared, Option("json", bool, "Print one JSON object."))

    def decorate(function: Callable[..., Outcome]) -> Callable[..., None]:
        @functools.wraps(function)
        def run(**arguments: Any) -> None:
            for option in options:
                value = arguments.pop(option.name)
                if value is not None and value is not False and value != []:
                    arguments[option.name] = tuple(value) if isinstance(value, list) else value
            as_json = arguments.pop("json", False)
            with _reported():
                outcome = function(**arguments)
            print(json.dumps(outcome.data, allow_nan=False) if as_json else outcome.text)
            raise typer.Exit(0 if outcome.passed else 1)

        own = inspect.signature(function).parameters.values()
        parameters = [p for p in own if p.kind is not p.VAR_KEYWORD] + list(
            map(_parameter, options)
        )
        vars(run)["__signature__"] = inspect.Signature(parameters)
        run.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
        return run

    return decorate


def _parameter(option: Option) -> inspect.Parameter:
    declared = typer.Option(f"--{option.name.replace('_', '-')}", help=option.help)
    kind, default = (bool, False) if option.type is bool else (option.type | None, None)
    return inspect.Parameter(
        option.name,
        inspect.Parameter.KEYWORD_ONLY,
        default=default,
        annotation=Annotated[kind, declared],
    )


@contextmanager
def _reported() -> Iterator[None]:
    """Progress and warnings go to stderr; an error becomes one message and an exit status."""
    said: set[str] = set()

    def show_warning(message: Warning | str, *_: object, **__: object) -> None:
        if str(message) not in said:
            said.add(str(message))
            print(f"warning: {message}", file=sys.stderr)

    try:
        with warnings.catch_warnings(), _progress_bars() if sys.stderr.isatty() else nullcontext():
            warnings.showwarning = show_warning
            yield
    except (InputError, CheckFailedError) as error:
        print(f"error: {error}", file=sys.stderr)
        raise typer.Exit(2 if isinstance(error, InputError) else 1) from None


@contextmanager
def _progress_bars() -> Iterator[None]:
    from rich.console import Console
    from rich.markup import escape
    from rich.progress import Progress

    bars = Progress(console=Console(stderr=True), transient=True)

    def display(items: Sequence[Any], description: str) -> Iterator[Any]:
        task = bars.add_task(escape(description), total=len(items))
        try:
            for item in items:
                yield item
                bars.advance(task)
        finally:
            bars.remove_task(task)

    with bars, progress.shown_by(display):
        yield
