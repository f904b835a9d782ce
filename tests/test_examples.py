import pytest

from support import ROOT

EXAMPLES = sorted((ROOT / "examples").glob("*.rel"))


@pytest.mark.parametrize("path", EXAMPLES, ids=lambda path: path.stem)
def test_example_meets_its_own_assertions(rel, path):
    status, out, err = rel("run", path)
    assert status == 0, out + err
    assert "assertions passed" in out
    assert "warning[unused]" not in err
