"""One exercise, as a student meets it."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from decimal import Decimal
from pathlib import Path
from typing import TYPE_CHECKING, Any

from workbench.checking.exercises import judging
from workbench.checking.exercises.answers import AnswerFile
from workbench.checking.exercises.feedback import WRONG, Feedback
from workbench.checking.exercises.fields import (
    PLACEHOLDER,
    check_fields,
    hints_in,
    task_in,
    with_symbols,
)
from workbench.checking.exercises.kinds import Kind, kind_of
from workbench.checking.exercises.task import Task, as_text
from workbench.checking.tables import as_set
from workbench.display import Displayable, present
from workbench.errors import WorkbenchError, quietly, warn
from workbench.model import Model
from workbench.model.core import require_model

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True, repr=False, eq=False)
class Exercise(Displayable):
    """A question about `model`. In a notebook it shows a box for the answer; or call `check`."""

    id: str
    _task: Task
    _question: str = ""
    _hints: tuple[str, ...] = ()
    _title: str = ""
    _points: float = 1
    _origin: str = ""  # The file and line, for the exercise's own faults.
    _file: AnswerFile | None = None
    _misses: set[str] = field(default_factory=set)

    @property
    def model(self) -> Model:
        """With the student's own values."""
        return self._task.model

    @property
    def data(self) -> "pd.DataFrame | None":
        """The data of an exercise in fitting."""
        return self._task.fit and self._task.fit.frame()

    @contextmanager
    def _blamed(self) -> Iterator[Kind]:
        try:
            with quietly():
                yield kind_of(self._task)
        except WorkbenchError as error:
            raise WorkbenchError(f"{self._origin}{error}") from None

    def _judge(self, text: str) -> Feedback:
        with self._blamed():
            return judging.judge(self._task, text)

    def _saved(self) -> str:
        return self._file.read().typed.get(self.id, "") if self._file else ""

    def _save(self, text: str, feedback: Feedback) -> str:
        """A sentence on what became of the answer. A right one is never lost to an experiment."""
        if self._file is None or not 0 < len(text) <= judging.LONGEST_ANSWER:
            return ""
        try:
            if not feedback and (earlier := self._saved()) and self._judge(earlier):
                return "Your earlier answer was right, and stays saved."
            self._file.write(self.id, text)
        except WorkbenchError as error:
            warn(note := f"NOT SAVED. {error}")
            return note
        return f"Saved in {self._file.path.name}."

    def check(self, answer: Any) -> Feedback:
        """Judge an answer: model text, LaTeX, a SymPy object, a number, or a list or dict of those.

        Each new wrong answer brings one more hint. With a student's name, the answer is saved.
        """
        text = as_text(answer)
        feedback = self._judge(text)
        if feedback.verdict == WRONG:
            self._misses.add(text)
            hints = self._hints or (kind_of(self._task).hint,)
            feedback = replace(feedback, hints=hints[: len(self._misses)])
        return replace(feedback, note=self._save(text, feedback))

    def _repr_mimebundle_(self, **_: Any) -> dict[str, Any]:
        return dict(present("teaching.answer_box").bundle(self))


def exercise(
    model: Model | None,
    quantity: str = "",
    question: str = "",
    *,
    hints: str | Sequence[str] = (),
    digits: int | None = None,
    in_terms_of: str | Sequence[str] = (),
    definitions: Mapping[str, Any] | None = None,
    given: str | Sequence[str] = (),
    symbols: str | Sequence[str] = (),
    polynomial: Sequence[Any] = (),
    claim: Any = None,
    steps: Sequence[Mapping[str, Any]] = (),
    fit: Mapping[str, Any] | None = None,
    until: float | None = None,
) -> Exercise:
    """An exercise that asks for `quantity`, such as "R0", "endemic.I" or "peak.I".

    The right answer is derived from the model, which may be None beside a `polynomial`. With
    `digits` the answer is a number. With `steps`, in place of a quantity, it is the first wrong
    line and its mend. The options are the keys of an exercise file.
    """
    options = {
        **{"quantity": quantity, "question": question, "hints": hints, "digits": digits},
        **{"in_terms_of": in_terms_of, "definitions": definitions, "given": given, "claim": claim},
        **{
            "symbols": symbols,
            "polynomial": polynomial,
            "steps": steps,
            "fit": fit,
            "until": until,
        },
    }
    fields = {key: _as_in_a_file(value) for key, value in options.items() if value is not None}
    fields = {key: value for key, value in fields.items() if value not in ("", [])}
    check_fields(fields, has_model=model is not None)
    model = with_symbols(PLACEHOLDER if model is None else require_model(model), fields)
    made = Exercise("", task_in(as_set(model, fields), fields, Path()), question, hints_in(fields))
    judging.derive(made._task)
    return made


def _as_in_a_file(value: Any) -> Any:
    if isinstance(value, list | tuple):
        return list(value)
    if isinstance(value, Mapping):
        return dict(value)
    if isinstance(value, float):
        return Decimal(repr(float(value)))
    return value if isinstance(value, str | int) else as_text(value)
