"""The `hddss` command. Each command parses, calls and prints; heavy imports wait until it runs."""

import warnings
from typing import Any

import click

from hddss import startup
from hddss.cli import clusters, inspecting, results, running
from hddss.cli.terminal import note
from hddss.errors import InputError, InputWarning, RunError
from hddss.version import __version__

BAD_INPUT, FAILED, INTERRUPTED = 2, 1, 130


class _Commands(click.Group):
    """Turns each expected fault into one message and its exit status."""

    def invoke(self, context: click.Context) -> Any:
        startup.print_any_text()
        with warnings.catch_warnings():
            warnings.simplefilter("default", InputWarning)
            warnings.showwarning = lambda message, *_, **__: note(f"Warning: {message}")
            try:
                return super().invoke(context)
            except (InputError, RunError) as error:
                note(f"Error: {error}")
                context.exit(BAD_INPUT if isinstance(error, InputError) else FAILED)
            except BrokenPipeError:
                raise  # click ends quietly, as `hddss summary | head` expects
            except OSError as error:
                note(f"Error: {error.filename}: {error.strerror}" if error.filename else f"Error: {error}")
                context.exit(FAILED)
            except KeyboardInterrupt:
                note("Interrupted.")
                context.exit(INTERRUPTED)


@click.group(cls=_Commands, context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(__version__, prog_name="hddss")
def main() -> None:
    """Calibrate river-basin models and optimise reservoir rule curves with DDS and HDDS-S.

    Start with `hddss example quickstart .` and then `hddss run quickstart.toml`.
    """


for _module in (running, results, inspecting, clusters):
    for _command in _module.COMMANDS:
        main.add_command(_command)
