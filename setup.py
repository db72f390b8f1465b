"""Pass the requirements, extras, keywords, classifiers and scripts in settings.ini to setuptools."""

from configparser import ConfigParser
from pathlib import Path

from setuptools import setup

settings = ConfigParser(interpolation=None)
settings.read_string(Path(__file__).with_name("settings.ini").read_text(encoding="utf-8"))
package = settings["package"]

setup(
    keywords=package["keywords"].split(),
    classifiers=package["classifiers"].strip().splitlines(),
    install_requires=package["requirements"].strip().splitlines(),
    extras_require={name: lines.strip().splitlines() for name, lines in settings["extras"].items()},
    entry_points={"console_scripts": package["console_scripts"].strip().splitlines()},
)
