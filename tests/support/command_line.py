"""Running the `metaheur` command inside the test's own process."""

import io
import json
import os
from contextlib import redirect_stderr, redirect_stdout
from typing import NamedTuple
from unittest import mock

from runs.cli import main


class Outcome(NamedTuple):
    code: int
    out: str
    err: str

    @property
    def json(self):
        assert self.code == 0, self.err
        return json.loads(self.out)


def metaheur(*words):
    out, err = io.StringIO(), io.StringIO()
    with (
        redirect_stdout(out),
        redirect_stderr(err),
        mock.patch.dict(os.environ, METAHEUR_TRACEBACK="1"),
    ):
        code = main([str(word) for word in words])
    return Outcome(code, out.getvalue(), err.getvalue())
