"""`workbench handout`."""

from argparse import Namespace

from workbench.checking.exercises.files import ExerciseFile
from workbench.checking.exercises.variants import student_id
from workbench.present.commands.shared import say_written
from workbench.present.rendering import text
from workbench.present.teaching.handouts import handout_blocks


def run(arguments: Namespace) -> None:
    student = None if arguments.student is None else student_id(arguments.student)
    exercises = ExerciseFile(arguments.exercises).variant(student)
    if arguments.output is None:
        print(text.render(handout_blocks(exercises, arguments.key)))
    else:
        exercises.save(arguments.output, arguments.key)
        say_written(arguments.output)
