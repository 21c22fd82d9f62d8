import pytest

LINKS = """id,source,target,cost,failure
ab,A,B,2,0.1
bc,B,C,3,0.2
cd,C,"Dover, DE",2,0.05
da,"Dover, DE",A,4,0.1
ac,A,C,3,0.3
bd,B,"Dover, DE",5,0.02
"""


@pytest.fixture
def folder(tmp_path, monkeypatch):
    """The working folder, with a network in it and a problem file one level down."""
    (tmp_path / "links.csv").write_text(LINKS)
    (tmp_path / "plans").mkdir()
    (tmp_path / "plans" / "plan.toml").write_text(
        'problem = "reliability"\nnetwork = "../links.csv"\nbudget = 12\n'
    )
    monkeypatch.chdir(tmp_path)
    for name in ("FORCE_COLOR", "TTY_COMPATIBLE", "TTY_INTERACTIVE"):
        monkeypatch.delenv(name, raising=False)
    return tmp_path
