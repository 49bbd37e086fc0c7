"""`workbench export`."""

from argparse import Namespace

from workbench.present import files
from workbench.present.commands.shared import model_of, say_written


def run(arguments: Namespace) -> None:
    files.save_model(model_of(arguments), arguments.output)
    say_written(arguments.output)
