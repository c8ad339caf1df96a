from polypencil.cli import main
from tests.support.shared import SHARED, needs_shared


@needs_shared
def test_solve_a_file(capsys):
    assert main(["solve", str(SHARED / "nlevp" / "damped_beam.mat")]) == 0
    assert "400 eigenvalues, method dampers" in capsys.readouterr().out


def test_solve_an_example(capsys):
    assert main(["solve", "--example", "gyroscopic"]) == 0
    assert "40 eigenvalues" in capsys.readouterr().out


def test_a_missing_file_is_an_error(capsys):
    assert main(["solve", "absent.mat"]) == 2
    assert "absent.mat" in capsys.readouterr().err
