"""An exercise in a notebook: the question, a box for the answer, and the feedback."""

from collections.abc import Sequence
from html import escape
from typing import Any

from workbench.checking.exercises.exercise import Exercise
from workbench.checking.exercises.feedback import UNDECIDED, Feedback
from workbench.errors import WorkbenchError, quietly
from workbench.present import document as doc
from workbench.present import page
from workbench.present.exercises import HEADLINES, detail_blocks, split_message
from workbench.present.formats import embedded
from workbench.present.questions import question_blocks

_STYLE = """<style>
.workbench-exercise { border: 1px solid var(--jp-border-color2, #ddd); border-radius: 6px;
  padding: 0.7rem 1rem; max-width: 52rem; box-sizing: border-box; }
.workbench-exercise .widget-html-content { font-size: var(--jp-content-font-size1, 14px);
  line-height: 1.6; min-width: 0; color: var(--jp-content-font-color1, inherit); }
.workbench-exercise h3 { margin: 0 0 0.4rem; font-size: 1.1em; }
.workbench-exercise p, .workbench-exercise ul { margin: 0.4rem 0; }
.workbench-exercise ul { list-style: none; padding: 0; }
.workbench-exercise li { margin: 0.35rem 0; }
.workbench-question li { margin: 0.6rem 0 0.6rem 1.2rem; }
.workbench-question p:last-child, .workbench-exercise .note {
  color: var(--jp-content-font-color2, #666); font-size: 0.92em; }
.workbench-exercise math { font-size: 1.15em; math-style: normal;
  font-family: "Latin Modern Math", "STIX Two Math", "Cambria Math", math; }
.workbench-exercise mtd { padding: 0.2em 0.45em; }
.workbench-exercise .wide, .workbench-exercise li { overflow-x: auto; overflow-y: hidden; }
.workbench-exercise table { border-collapse: collapse; margin: 0.3rem 0 0.3rem 1.2rem; }
.workbench-exercise .equations td { padding: 0.2rem 0.1rem; white-space: nowrap;
  vertical-align: baseline; }
.workbench-exercise .equations td:first-child { text-align: right; }
.workbench-exercise .data :is(td, th) { padding: 0 0.5rem; text-align: right; min-width: 1.6rem; }
.workbench-exercise .data th { border-bottom: 1px solid var(--jp-border-color1, #bbb); }
.workbench-exercise .workbench-answer input { font-family: var(--jp-code-font-family, monospace); }
.workbench-feedback .verdict { margin-top: 0.5rem; padding: 0.1rem 0.8rem;
  border-left: 4px solid var(--jp-border-color1, #bbb); background: #8881; }
.workbench-feedback .right { border-color: var(--jp-success-color1, #2a7); }
.workbench-feedback :is(.wrong, .fault) { border-color: var(--jp-error-color1, #c33); }
.workbench-feedback :is(.undecided, .unreadable) { border-color: var(--jp-warn-color1, #e90); }
.workbench-feedback pre { margin: 0.4rem 0; line-height: 1.25; overflow-x: auto; }
</style>"""


def _html(blocks: Sequence[doc.Block]) -> str:
    return page.render(blocks, embedded).partition("<body>")[2].rpartition("</body>")[0]


def _panel(kind: str, inside: str) -> str:
    return f'<div class="verdict {kind}" role="status">{inside}</div>'


def _feedback_html(feedback: Feedback, is_unnamed: bool) -> str:
    quoted, sentence = split_message(feedback)
    parts = [f"<p><b>{HEADLINES[feedback.verdict]}</b> {escape(sentence)}</p>"]
    parts += [f"<pre>{escape(quoted)}</pre>"] if quoted else []
    parts.append(_html(detail_blocks(feedback)))
    note = feedback.note or ("No student is named, so this is not saved." if is_unnamed else "")
    parts += [f'<p class="note">{escape(note)}</p>'] if note else []
    return _panel(feedback.verdict, "".join(parts))


def answer_box(exercise: Exercise) -> Any:
    import ipywidgets as widgets

    question = widgets.HTML(_STYLE + _html(question_blocks(exercise)))
    saved = exercise._saved()
    # Sent on Enter or on leaving the box. Sent at each key, the last could arrive after the Enter.
    box = widgets.Text(
        saved,
        placeholder="Type your answer, then press Enter",
        continuous_update=False,
        layout={"flex": "1 1 auto", "width": "auto"},
    )
    button = widgets.Button(description="Check", button_style="primary", layout={"width": "6rem"})
    output = widgets.HTML('<p class="note">This is your saved answer.</p>' if saved else "")

    def check(*_: object) -> None:
        output.value = _panel("busy", "<p>Checking…</p>")
        try:
            with quietly():  # The feedback's note says the same.
                feedback = exercise.check(box.value)
            output.value = _feedback_html(feedback, bool(exercise.id) and exercise._file is None)
        except WorkbenchError as error:
            output.value = _panel("fault", f"<p>{escape(str(error))}</p>")
        except BaseException:  # JupyterLab shows a callback's error only in its log.
            output.value = _panel(UNDECIDED, "<p>The check did not finish. Nothing was saved.</p>")
            raise

    def on_enter(_box: object, content: dict[str, Any], _buffers: object) -> None:
        # Enter sends no value if it is unchanged, as a saved answer is.
        if content.get("event") == "submit" and saved and box.value == saved:
            check()

    box.observe(check, "value")
    box.on_msg(on_enter)
    button.on_click(check)
    whole = widgets.VBox([question, widgets.HBox([box, button]), output])
    parts = {"exercise": whole, "question": question, "answer": box, "check": button}
    for name, widget in (parts | {"feedback": output}).items():
        widget.add_class(f"workbench-{name}")
    return whole


def bundle(exercise: Exercise) -> dict[str, Any]:
    """Only the widget's own type, so that a viewer without a kernel shows the question as text."""
    try:
        data = answer_box(exercise)._repr_mimebundle_()
    except ImportError:
        return {}
    return {kind: value for kind, value in data.items() if kind != "text/plain"}
