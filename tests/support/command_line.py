"""Running `trueup` in this process, which saves the second that a new one takes to start."""

import io
from contextlib import redirect_stderr, redirect_stdout
from subprocess import CompletedProcess
from unittest.mock import patch

import pytest

from backoffice.cli import main


def run(*args):
    argv = ["trueup", *map(str, args)]
    out, err = (io.TextIOWrapper(io.BytesIO(), "utf-8", write_through=True) for _ in range(2))
    with patch("sys.argv", argv), redirect_stdout(out), redirect_stderr(err), pytest.raises(SystemExit) as ended:
        main()
    return CompletedProcess(argv, ended.value.code, out.buffer.getvalue().decode(), err.buffer.getvalue().decode())
