"""`skode.__version__` is the version that the package is built with."""

import subprocess
import sys
from pathlib import Path

from setuptools.config.setupcfg import read_configuration

import skode

ROOT = Path(__file__).parents[1]


def test_the_build_has_the_packages_version():
    assert read_configuration(ROOT / "setup.cfg")["metadata"]["version"] == skode.__version__


def test_reading_the_version_imports_no_numerical_library():
    code = "import sys, skode; print(skode.__version__, *sys.modules)"
    printed = subprocess.check_output([sys.executable, "-c", code], cwd=ROOT, text=True)
    version, *modules = printed.split()
    assert version == skode.__version__
    assert not {"numpy", "pandas", "torch"} & set(modules)
