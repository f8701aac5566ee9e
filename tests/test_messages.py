"""A fact and its next step stay apart until someone is told."""

import copy
import pickle

import pytest

from metdb.errors import FileError, MetdbError, SettingError
from metdb.messages import Message, NextStep

ZONE = NextStep(
    "State the time zone.", options=("--utc-offset", "--time-zone"), site_keys=("utc_offset",)
)
UNDO = NextStep("Undo the withdrawal.", command="undo 12")


@pytest.mark.parametrize(
    ("step", "words"),
    [
        (NextStep("Obtain more data."), "Obtain more data."),
        (UNDO, "Undo the withdrawal (`metdb undo 12`)."),
        (
            ZONE,
            "State the time zone (--utc-offset or --time-zone, or utc_offset in the site file).",
        ),
    ],
)
def test_the_terminal_adds_the_means_and_the_archive_keeps_them(step, words):
    assert step.for_terminal() == words
    assert NextStep.from_json(step.to_json()) == step


def test_a_report_names_no_command():
    message = Message("The file is withdrawn.", UNDO)
    assert message == "The file is withdrawn. Undo the withdrawal (`metdb undo 12`)."
    assert message.for_report() == "The file is withdrawn. Undo the withdrawal."


@pytest.mark.parametrize("duplicate", [copy.deepcopy, lambda it: pickle.loads(pickle.dumps(it))])
def test_a_copy_keeps_both_parts(duplicate):
    message = Message("The file is withdrawn.", UNDO)
    again = duplicate(message)
    assert (again, again.fact, again.next_step) == (message, message.fact, UNDO)


def test_an_error_keeps_its_next_step_as_it_gains_a_file_and_line():
    inner = SettingError(Message("it is withdrawn.", UNDO), "surface")
    error = FileError("site.toml", inner.message, 3)
    assert (
        str(error) == "site.toml, line 3: it is withdrawn. Undo the withdrawal (`metdb undo 12`)."
    )
    assert (error.message.fact, error.message.next_step) == (
        "site.toml, line 3: it is withdrawn.",
        UNDO,
    )
    assert MetdbError("Nothing to do.").message.next_step is None
