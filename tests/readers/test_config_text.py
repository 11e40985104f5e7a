"""A config gives the same study however it was saved or typed."""

import re

import pytest

from towerwake.config import load_config
from towerwake.errors import ConfigError

CLEAN = """\
seed: 10
cases:  # Kanal Süd
  - name: Süd
    wind_speed: 19.5
    diameter: 5.0
    dt: 0.001
    weights: uniform
    vertical: y
    format: table
    names: {u: Ux}
    units: {length: mm}
    slices:
      - {z: 0.0, path: 'Data/Run 1,5'}
pod:
  method: exact
"""
FORMS = {
    "byte-order mark": CLEAN.encode("utf-8-sig"),
    "utf-16": CLEAN.encode("utf-16"),
    "utf-16 without a mark": CLEAN.encode("utf-16-le"),
    "code page": CLEAN.encode("cp1252"),
    "a stray byte": CLEAN.encode().replace(b"Kanal", b"20 \xb0C"),
    "decomposed letters": CLEAN.replace("ü", "u\u0308"),
    "a markdown fence": f"```yaml\n{CLEAN}```\n",
    "crlf": CLEAN.replace("\n", "\r\n"),
    "blank lines": CLEAN.replace("\n", " \t\n\n"),
    "no-break spaces": CLEAN.replace("  ", "\xa0\xa0"),
    "keys in capitals": re.sub(r"\w+:", lambda key: key[0].upper(), CLEAN),
    "keys with blanks": CLEAN.replace("wind_speed", "Wind Speed"),
    "choices in capitals": re.sub(r"uniform|exact| y\n|table", lambda word: word[0].upper(), CLEAN),
    "a program for its format": CLEAN.replace("table", "CFX"),
    "decimal commas": CLEAN.replace("19.5", "19,5").replace("0.001", "0,001"),
    "a bare exponent": CLEAN.replace("0.001", "1e-3"),
    "a leading zero": CLEAN.replace("10", "010"),
}


def loaded(folder, text):
    (folder / "study.yaml").write_bytes(text if isinstance(text, bytes) else text.encode())
    return load_config(folder / "study.yaml")


@pytest.mark.parametrize("form", FORMS)
def test_a_config_gives_the_clean_study(tmp_path, form):
    config = loaded(tmp_path, FORMS[form])
    assert config == loaded(tmp_path, CLEAN)
    case = config.cases[0]
    assert (case.name, case.names, case.slices[0].path) == ("Süd", {"u": "Ux"}, "Data/Run 1,5")


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("19.5", "1,950", "wind_speed: the comma in 1,950 is ambiguous"),
        ("z: 0.0", "z: 1,25", "write decimals with a point"),
        ("    dt:", "    diameter:", "line 6: `diameter` is given twice"),
        ("    dt:", "    Diameter:", "`diameter` is given twice"),
        ("  method", "\tmethod", "line 15: a tab"),
        ("'Data/Run 1,5'", r'"C:\Users\wake"', "single quotes"),
        ("seed: 10", "pod2:", "pod2: unknown key"),
        (" exact", "", "pod.method: has no value"),
        ("mm", "furlong", "units.length: 'furlong' is no unit of length"),
        ("vertical: y", "vertical: x", "different axes"),
    ],
)
def test_an_ambiguous_config_is_refused_with_its_cause(tmp_path, old, new, cause):
    with pytest.raises(ConfigError, match=cause):
        loaded(tmp_path, CLEAN.replace(old, new))
