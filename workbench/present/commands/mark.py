"""`workbench mark`."""

from argparse import Namespace

from workbench.checking.exercises.marking import mark
from workbench.present.commands.shared import say_written
from workbench.present.writing import checked_path


def run(arguments: Namespace) -> int:
    """The exit status is 1 if a person has to look at something."""
    target = arguments.output and checked_path(arguments.output, (".csv",))
    marks = mark(arguments.exercises, arguments.folder, arguments.time_limit)
    print(marks)
    if target:
        marks.save(target)
        say_written(target)
    return int(any(script.review for script in marks.scripts))
