"""A message is written once, and each caller words it."""

import pickle

import pytest

import npgen
from npgen._errors import Argument, Message, message_of, without_remedy
from npgen.cli.messages import say

STALLED = Message(
    "it stalled", remedy=["try ", Argument("start", "joe"), " or ", Argument("flip", ["a b", "c"])]
)


def test_an_error_keeps_its_remedy_when_wrapped_and_pickled(capsys):
    error = pickle.loads(pickle.dumps(npgen.FitError(Message("edge 1: ", npgen.FitError(STALLED)))))
    assert str(error) == "edge 1: it stalled; try start='joe' or flip=['a b', 'c']"
    assert error.remedy == "try start='joe' or flip=['a b', 'c']"
    assert without_remedy(message_of(error)) == "edge 1: it stalled"
    say("error", error)
    assert capsys.readouterr().err == "npgen: error: edge 1: it stalled; try --start joe or --flip 'a b',c\n"


def test_a_name_that_looks_like_an_argument_is_left_alone(capsys):
    with pytest.raises(npgen.InputError) as caught:
        npgen.fit({"n_jobs": [*range(11), None], "sheet= 2": range(12)})
    say("error", caught.value)
    said = capsys.readouterr().err
    assert "column 'n_jobs'" in said
    assert "pass --missing use to keep such rows, or --drop-missing" in said
