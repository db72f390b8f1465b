"""Touchstone files give the parameters that scikit-rf wrote, and those that the specification defines."""

import io

import numpy as np
import pandas as pd
import pytest
import skrf
from numpy.testing import assert_allclose

from modulo_nbdev.files import read

pytestmark = pytest.mark.filterwarnings("error::UserWarning")
ROWS = "1  11 0  21 90  12 0  22 0\n2  11 0  21 180  12 0  22 0\n"
NOISE = "2 0.7 0.64 69 0.38\n3 2.7 0.46 -33 0.40\n"


def version_2(ports, keywords, data):
    top = (
        f"[Version] 2.0\n# MHz S RI R 50\n[Number of Ports] {ports}\n{keywords}\n[Number of Frequencies] 2\n"
    )
    return f"{top}[Network Data]\n1 {data}\n2 {data}\n[Noise Data]\n{NOISE}[End]\n"


@pytest.mark.parametrize("version", ["1.0", "2.0"])
@pytest.mark.parametrize(
    ("ports", "form"), [(1, "ri"), (2, "ri"), (2, "ma"), (2, "db"), (3, "ma"), (5, "db")]
)
def test_parameters_are_those_that_scikit_rf_wrote(saved, ports, form, version):
    s = np.random.default_rng(0).normal(size=(4, ports, 2 * ports)).view(complex)
    network = skrf.Network(frequency=skrf.Frequency(1, 4, 4, "MHz"), s=s, name="line")
    text = network.write_touchstone(return_string=True, form=form, version=version)
    for name in (f"line.s{ports}p", "misnamed.txt"):
        for i, j in {(0, 0), (ports - 1, 0), (0, ports - 1), (ports - 1, ports // 2)}:
            data = read(saved(text, name), f"s{i + 1}{j + 1}")
            assert_allclose(data.y, s[:, i, j])
            assert_allclose(data.x, network.f)


@pytest.mark.parametrize(
    ("options", "hertz", "s21"),
    [
        ("# GHz S R 50", 1e9, 21j),
        ("#", 1e9, 21j),
        ("# R 75 db S KHZ ! any order", 1e3, 10 ** (21 / 20) * 1j),
        ("#\tHz S RI R 50 75", 1, 21 + 90j),
    ],
)
@pytest.mark.parametrize("noise", ["", NOISE])
def test_the_option_line_has_defaults_and_noise_is_left_out(saved, options, hertz, s21, noise):
    data = read(saved(f"! 23 °C\r\n{options}\r\n{ROWS}{noise}".encode("cp1252"), "a.S2P"), "S21")
    assert data.x.tolist() == [hertz, 2 * hertz] and data.y[0] == pytest.approx(s21)


@pytest.mark.parametrize(
    ("ports", "keywords", "pairs", "expected"),
    [
        (2, "[Two-Port Data Order] 12_21\n[Reference]\n50\n75", 4, {"S12": 2, "S21": 3}),
        (2, "[Two-Port Data Order] 21_12\n[Begin Information]\n[Note] 1\n[End Information]", 4, {"S21": 2}),
        (2, "[Two-Port Data Order] 21_12\n[Matrix Format] Lower", 3, {"S12": 2, "S21": 2, "S22": 3}),
        (3, "[Matrix Format] Upper", 6, {"S13": 3, "S31": 3, "S22": 4}),
        (3, "[Matrix Format] Lower", 6, {"S13": 4, "S22": 3}),
        (4, "[Mixed-Mode Order] D2,4 D1,3\nC2,4 C1,3", 16, {"SDD21": 2, "SCD11": 14}),
        (10, "", 100, {"S10,1": 91, "S1_10": 10, "S21": 11}),
    ],
)
def test_keywords_of_version_2(saved, ports, keywords, pairs, expected):
    path = saved(version_2(ports, keywords, "\n".join(f"{k + 1} 0" for k in range(pairs))), "a.ts")
    assert {name: read(path, name).y[1] for name in expected} == expected


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("# Hz S RI\n" + ROWS[:-5], "line 3: .* cut short"),
        ("# Hz S RI\n" + ROWS.replace("21 90", "21") + ROWS, "line 2: .* not 9 numbers"),
        ("# Hz S RI\n" + ROWS.replace("180", "1B0"), "line 3: '1B0' is not a number"),
        (version_2(2, "", "1 0 " * 4).replace("cies] 2", "cies] 3"), "declares 3 frequencies and has 2"),
        ("# Hz Z RI\n" + ROWS, "has no parameter 'S21'.*'Z21'"),
    ],
    ids=range(5),
)
def test_a_fault_is_named(saved, text, message):
    with pytest.raises(ValueError, match=message):
        read(saved(text, "a.s2p"), "S21")


@pytest.mark.parametrize("options", ["# GHz S R 50", "#", "#Hz  s  dB  R 50.0", "# MHz S MA"])
def test_magnitudes_and_angles_are_not_taken_for_a_complex_pair(saved, options):
    path = saved(f"{options}\n{ROWS}", "a.s2p")
    with pytest.raises(ValueError, match=r"magnitudes and angles.*--column S21"):
        read(path, real=4, imag=5)
    assert read(path, 5).y.tolist() == [90, 180]


def test_the_columns_are_named_by_the_last_comment(saved):
    text = "!Analyser, 2 ports\n# Hz S RI R 50\n!freq ReS11 ImS11\n1e9 0.5 -0.25\n2e9 0.125 1\n"
    data = read(saved(text, "a.s1p"), x="freq", real="res11", imag="ims11")
    assert (data.x.tolist(), data.y.tolist()) == ([1e9, 2e9], [0.5 - 0.25j, 0.125 + 1j])


def test_a_comment_of_units_does_not_make_a_table_touchstone(saved):
    assert read(saved("# Hz dB\n1 0.5\n2 0.25\n"), x="Hz").y.tolist() == [0.5, 0.25]


def test_the_command_gives_the_delay_of_a_line(saved, modulo):
    rows = "".join(f"{f} 0 0 1 {-360 * 5 * f % 360} 0 0 0 0\n" for f in np.arange(100, 300) / 100)
    path = saved("# GHz S R 50\n" + rows, "line.s2p")
    found = pd.read_csv(io.StringIO(modulo("recover --column S21 --write derivative", str(path)).out))
    assert list(found) == ["frequency [Hz]", "phase", "derivative"]
    assert_allclose(found["derivative"] / (-2 * np.pi), 5e-9, rtol=1e-3)
