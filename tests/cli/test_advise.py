"""`stressfit advise`."""

from pathlib import Path

import pytest

from tests.support import REFERENCE

DATA = REFERENCE / "data"


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["advise", DATA / "cars.csv", "distance ~ speed", "--family", "outlier"], "Did you mean 'outliers'"),
    ],
)
def test_bad_input_gets_its_message_and_exit_code_2(cli, arguments, message):
    code, out, err = cli(*arguments)
    assert (code, out) == (2, "")
    assert message in err


def test_a_project_of_the_users_own_is_not_overwritten(cli):
    assert cli("init", "new")[0] == 0
    Path("new/config/config.yaml").write_text("mine")
    assert cli("advise", DATA / "cars.csv", "distance ~ speed", "-o", "new")[0] == 2
    assert Path("new/config/config.yaml").read_text() == "mine"
