import pytest

from eegstudy.cli import main


@pytest.fixture
def command(capsys, caplog):
    """Run `eegstudy ...` in this process, and return its standard output, and its errors with its warnings."""

    def run(*arguments, succeeds=True):
        capsys.readouterr()
        caplog.clear()
        status = main([str(argument) for argument in arguments])
        out, err = capsys.readouterr()
        assert (status == 0) == succeeds, err
        return out, "\n".join([*caplog.messages, err])

    return run
