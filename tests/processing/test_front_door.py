import subprocess
import sys

import pytest

import ionowatch
import processing


def test_both_names_give_the_same_library():
    assert "rteci" in dir(ionowatch)
    for name in processing.__all__:
        assert getattr(ionowatch, name) is getattr(processing, name)
    with pytest.raises(AttributeError, match="'ionowatch' has no attribute 'nothing'"):
        _ = ionowatch.nothing


def test_importing_it_loads_nothing_heavy():
    code = "import sys, ionowatch; print({'numpy', 'django'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "set()"
