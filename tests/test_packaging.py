"""Each package declares what it imports, for rosdep, for pip beside it, and for pip alone."""

import re
import sys
import tomllib
from pathlib import Path
from xml.etree import ElementTree

import pytest

ROOT = Path(__file__).resolve().parents[1]
PACKAGES = sorted(path.parent for path in ROOT.glob("src/*/setup.cfg"))
# Each library by its module, with its name for pip and its key in ros/rosdistro, if it has one.
LIBRARIES = {
    "PIL": ("pillow", "python3-pil"),
    "paho": ("paho-mqtt", "python3-paho-mqtt"),
    "pywt": ("PyWavelets", ""),
    "rosbags": ("rosbags", "python3-rosbags-pip"),
    "serial": ("pyserial", "python3-serial"),
    "sklearn": ("scikit-learn", "python3-sklearn"),
    "yaml": ("PyYAML", "python3-yaml"),
    # python3-aiohttp depends on it.
    "yarl": ("yarl", "python3-aiohttp"),
    **{x: (x, "") for x in ("apprise", "apsw", "edfio", "lz4", "mcap", "sleepecg", "wfdb")},
    "zstandard": ("zstandard", ""),
    **{
        name: (name, f"python3-{name}")
        for name in (
            *("aiohttp", "defusedxml", "jinja2", "matplotlib", "numpy", "openpyxl", "pandas"),
            *("psutil", "pymodbus", "requests", "scipy", "smbus2", "tqdm"),
        )
    },
}
# Ubuntu 24.04 has none of these, or one that is too old.
FROM_PIP = {"paho", "pymodbus", "rosbags", *(x for x, (_, key) in LIBRARIES.items() if not key)}
# For training and for comparisons. The commands that need them say so.
OPTIONAL = {"torch", "neurokit2"}
# Loaded by ROS under a name that stands in no source file.
PLUGINS = {"ros2launch", "rosbag2_storage_mcap"}


def used_by(package):
    """Return the modules that a package imports, and the ROS packages that its files name."""
    found = set()
    sources = [*package.glob(f"{package.name}/**/*.py"), *package.glob("launch/*.py")]
    for path in [*sources, *package.glob("smartbed/*.py")]:
        text = path.read_text("utf-8")
        found |= set(re.findall(r"(?m)^ *from (\w+)[\w.]* import ", text))
        found |= set(re.findall(r"(?m)^ *import (\w+)[\w.]*(?: as \w+)?(?:  #.*)?$", text))
        found |= {"bed_msgs"} if 'f"bed_msgs/msg/' in text else set()
        found |= set(re.findall(r'(?:make_message\(|make\(|package=)"(\w+)', text))
        found |= set(re.findall(r'"RMW_IMPLEMENTATION": "(\w+)', text))
    for path in package.glob("config/*"):
        found |= set(re.findall(r"\b(rqt_\w+?|rviz_default_plugins)/", path.read_text("utf-8")))
    return found - sys.stdlib_module_names - OPTIONAL - {package.name, "smartbed"}


def names_in(requirements):
    return {re.match(r"[\w.-]+", line)[0] for line in requirements if line[:1].isalpha()}


@pytest.fixture(scope="module")
def used():
    return {package.name: used_by(package) for package in PACKAGES}


@pytest.mark.parametrize("package", PACKAGES, ids=lambda path: path.name)
def test_package_xml_declares_what_is_used_and_no_more(package, used):
    declared = {x.text for x in ElementTree.parse(package / "package.xml").iter("exec_depend")}
    keys = {LIBRARIES[name][1] if name in LIBRARIES else name for name in used[package.name]}
    assert declared - PLUGINS == keys - {""}
    assert list(package.glob("test/test_*.py")), "`colcon test` would run nothing"


def test_pip_is_asked_for_every_library(used):
    libraries = set().union(*used.values()) & LIBRARIES.keys()
    project = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["project"]
    assert {LIBRARIES[name][0] for name in libraries} <= names_in(project["dependencies"])
    jazzy = (ROOT / "requirements-jazzy.txt").read_text("utf-8").splitlines()
    assert {LIBRARIES[name][0] for name in libraries & FROM_PIP} <= names_in(jazzy)
    assert "numpy<2" in jazzy
