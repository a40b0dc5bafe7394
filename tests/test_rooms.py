"""What importing the package loads, and where its names are."""

from tests.support import run_python


def test_importing_loads_nothing_of_studies_or_data_files():
    code = (
        "import sys, osar_env; print(*sys.modules); osar_env.Study, osar_env.data.read_observations"
    )
    loaded = run_python("-c", code).split()
    assert "osar_env.env.allocation" in loaded
    assert not [m for m in loaded if m.startswith(("osar_env.study", "osar_env.data", "dateutil"))]


def test_a_star_import_has_every_public_name():
    assert run_python("-c", "from osar_env import *; print(Study.__name__)") == "Study\n"
