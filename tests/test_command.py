"""The `modulo` command, as a user meets it: its output, its messages and its exit status."""

import csv
import io
import os
import re
import select
import signal
import subprocess
import sys
from contextlib import contextmanager, nullcontext
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import scipy.io
import tifffile
from numpy.testing import assert_allclose, assert_array_equal
from sample_files import slope

from modulo_nbdev import LocalPolynomial, recover
from modulo_nbdev.command import file_recovery, progress
from modulo_nbdev.compute import watching
from modulo_nbdev.files import read
from modulo_nbdev.formats import writers
from tools import ROOT

T = np.arange(1.0, 201)
TRUTH = 30 + 6 * T + 80 * np.sin(T / 30)
Y = (TRUTH + np.random.default_rng(0).normal(0, 10, T.size)) % 360
RESULTS = ["values", "lower", "upper", "unwrapped", "cycles", "regions"]
RECOVER = "recover in.csv --period 360 --column angle"
assert_close = partial(assert_allclose, rtol=1e-12)
posix_only = pytest.mark.skipif(os.name != "posix", reason="needs signals and terminals")


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    pd.DataFrame({"t": T, "angle": Y}).to_csv("in.csv", index=False)


def table(text, **options):
    return pd.read_csv(io.StringIO(text), **options)


def start(line, **streams):
    command = [sys.executable, "-m", "modulo_nbdev", *line.split()]
    return subprocess.Popen(command, env=os.environ | {"PYTHONPATH": str(ROOT)}, **streams)


def test_standard_output_holds_the_results_of_recover_and_nothing_else(modulo):
    out, err = modulo(f"{RECOVER} --x t --level 0.8")
    found, fit = table(out), recover(Y, T, period=360)
    assert list(found) == ["t", "angle", *RESULTS]
    assert_close(found.T, [T, Y, fit.values, *fit.band(0.8), fit.unwrapped, fit.cycles, fit.regions])
    assert np.abs(found["values"] - TRUTH).max() < 20
    assert "200 samples of 'angle' against 't'" in err and f"noise {fit.sigma:.4g}" in err


@pytest.mark.filterwarnings("ignore::modulo_nbdev.UnreliableWarning")
@pytest.mark.parametrize(
    ("flags", "method"),
    [
        *((name, name) for name in ("lp", "knn", "ucqp", "trs")),
        ("LP --bandwidth 7", LocalPolynomial(bandwidth=7)),
    ],
)
def test_the_method_is_passed_on(modulo, flags, method):
    found = table(modulo(f"{RECOVER} --method {flags}").out)
    assert_close(found["values"], recover(Y, T, period=360, method=method).values)


@pytest.mark.parametrize(
    ("flags", "expected"),
    [
        ("", {"correlation": None}),
        ("--cyclic --correlation auto", {"cyclic": (0, 1), "correlation": "auto"}),
        ("--cyclic -1 --correlation 2.5", {"cyclic": (1,), "correlation": 2.5}),
        ("--axis 1 --cyclic", {"cyclic": (1,), "correlation": None}),
    ],
)
def test_cyclic_and_correlation_are_passed_on(modulo, monkeypatch, flags, expected):
    passed = {}

    def spy(y, x, **options):
        passed.update({name: options.pop(name) for name in ("cyclic", "correlation") if name in options})
        return recover(y, x, **options)

    monkeypatch.setattr(file_recovery, "recover", spy)
    np.save("in.npy", slope((24, 30))[1])
    modulo(f"recover in.npy --period 2pi --method lp -o out.npy {flags}")
    assert passed == expected


def test_outputs_keep_the_released_columns_and_keys(modulo):
    np.savez("in.npz", phase=slope((24, 30))[1], north=T[:24], east=T[:30])
    image = "recover in.npz --period 2pi --column phase"
    for line, columns, positions in [
        (RECOVER, ["row", "angle"], []),
        (f"{RECOVER} --x t", ["t", "angle"], ["x"]),
        (image, ["axis0", "axis1", "phase"], []),
        (f"{image} --x north --x east", ["north", "east", "phase"], ["x0", "x1"]),
    ]:
        assert list(table(modulo(f"{line} --method lp").out))[: len(columns) + 6] == [*columns, *RESULTS]
        for name, load in [("out.npz", np.load), ("out.mat", scipy.io.loadmat)]:
            modulo(f"{line} --method lp -o {name}")
            assert set(load(name)) >= {*RESULTS, *positions, "sigma", "period", "confidence"}


def test_rows_keep_their_order_and_their_gaps(modulo):
    rows = pd.DataFrame({"t": T, "angle": Y, "w": 1.0})
    rows.loc[10, "angle"], rows.loc[20, "angle"], rows.loc[30, "t"], rows.loc[40, "w"] = (
        np.nan,
        -7999,
        np.nan,
        0,
    )
    rows = rows.sample(frac=1, random_state=0)
    rows.to_csv("in.csv", index=False)
    out, err = modulo(f"{RECOVER} --x t --weights w --missing -7999")
    found = table(out).set_index(rows.index).sort_index()
    assert np.flatnonzero(found["unwrapped"].isna()).tolist() == [10, 20, 30, 40]
    assert np.flatnonzero(found["values"].isna()).tolist() == [30]
    assert np.ptp((found["values"] - TRUTH).dropna()) < 30
    assert "1 row(s) without a position" in err


def test_dates_come_back_as_dates_and_slopes_are_per_second(modulo):
    times = pd.date_range("2024-01-31 23:00", periods=T.size, freq="min")
    pd.DataFrame({"when": times, "angle": Y}).to_csv("in.csv", index=False, date_format="%d.%m.%Y %H:%M")
    found = table(modulo(f"{RECOVER} --x when --write derivative").out, parse_dates=["when"])
    assert list(found) == ["when", "angle", "derivative"] and (found["when"] == times).all()
    assert found["derivative"].mean() == pytest.approx(np.diff(TRUTH).mean() / 60, rel=0.03)


def test_a_complex_pair_is_in_radians_by_default(modulo):
    pd.DataFrame({"i": np.cos(np.radians(Y)), "q": np.sin(np.radians(Y))}).to_csv("in.csv", index=False)
    found = table(modulo("recover in.csv --real I --imag Q").out)
    assert_allclose(np.exp(1j * found["phase"]), np.exp(1j * np.radians(Y)))
    assert_allclose(found["values"], np.radians(TRUTH), atol=0.35)


def test_pure_noise_is_marked_and_warned_of_even_when_quiet(modulo):
    y = np.concatenate([Y, np.random.default_rng(1).uniform(0, 360, 200), Y])
    np.save("in.npy", y)
    out, err = modulo("recover in.npy --period 360 -q")
    regions = table(out)["regions"]
    assert regions[100] != regions[500] and (regions[220:380] == 0).mean() > 0.5
    assert err.startswith("modulo: warning: ") and err.count("\n") == 1


def test_advice_is_given_in_flags(modulo):
    assert "--period 360" in modulo("recover in.csv --column angle --period 2pi").err
    np.save("in.npy", np.where(T == 9, -9999, Y))
    assert "--missing -9999" in modulo("recover in.npy --period 360").err


@pytest.mark.parametrize(
    ("line", "status", "message"),
    [
        ("recover absent.csv --period 1", 1, "absent.csv: No such file"),
        ("recover . --period 1", 1, "directory"),
        ("recover in.csv --period 360", 1, "1 't', 2 'angle'"),
        ("recover in.csv --period 360 --column angel", 1, "did you mean 'angle'"),
        ("recover in.csv --column angle", 1, "--period is needed"),
        ("recover in.csv --period -1", 2, "--period: must be positive"),
        ("recover in.csv --period 1 --real t", 1, "both --real and --imag"),
        (f"{RECOVER} --method best", 2, "invalid choice"),
        (f"{RECOVER} --bandwidth 3", 1, "--bandwidth needs --method lp"),
        (f"{RECOVER} --method lp --bandwidth 0.1", 1, "bandwidth"),
        (f"{RECOVER} --axis 1", 1, "--axis must be from -1 to 0"),
        (f"{RECOVER} --cyclic lon", 1, "--cyclic must be from -1 to 0"),
        (f"{RECOVER} --cyclic --method knn", 1, "--method auto"),
        (f"{RECOVER} --correlation long", 2, "--correlation: must be a length"),
        (f"{RECOVER} --max-samples 199", 1, "limit of 199"),
        (f"{RECOVER} -o out.doc", 1, "-o must end in one of .csv"),
        (f"{RECOVER} -o absent/out.csv", 1, "folder that exists"),
        (f"{RECOVER} -o out.csv --plot out.bmp", 1, "--plot must end in one of .png"),
        ("demo --plot absent/demo.png", 1, "folder that exists"),
        ("unwrap", 2, "invalid choice"),
    ],
)
def test_an_error_is_one_line_and_leaves_nothing(modulo, line, status, message):
    out, err = modulo(line, status=status)
    assert (out, err.count("\n"), os.listdir()) == ("", 1, ["in.csv"])
    assert err.startswith("modulo: error: ") and message in err


@pytest.mark.parametrize("target", ["in.csv", "./in.csv", "soft.csv", "hard.csv", "weights.npy"])
def test_no_input_is_ever_overwritten(modulo, target):
    os.symlink("in.csv", "soft.csv")
    os.link("in.csv", "hard.csv")
    np.save("weights.npy", np.ones(T.size))
    before = Path(target).read_bytes()
    assert "overwrite the input" in modulo(f"{RECOVER} --weights weights.npy -o {target}", status=1).err
    assert Path(target).read_bytes() == before


@pytest.mark.parametrize(
    ("failure", "status"), [(OSError(28, "No space left"), 1), (KeyboardInterrupt(), 130)]
)
def test_a_failure_while_writing_keeps_the_old_output(modulo, monkeypatch, failure, status):
    def half(*arguments):
        yield "row,angle\n"
        raise failure

    monkeypatch.setattr(writers, "csv_text", half)
    Path("out.csv").write_text("yesterday")
    assert modulo(f"{RECOVER} -o out.csv --plot out.png", status=status).err.count("\n") == 1
    assert Path("out.csv").read_text() == "yesterday" and sorted(os.listdir()) == ["in.csv", "out.csv"]


@pytest.mark.parametrize(
    ("name", "written"),
    [*((name, f"'{name}") for name in ("=1+1", "+angle", "-angle", "@angle")), ("Values", "Values (input)")],
)
def test_a_copied_name_stays_text_and_distinct(modulo, name, written):
    pd.DataFrame({name: Y}).to_csv("in.csv", index=False)
    assert next(csv.reader(io.StringIO(modulo("recover in.csv --period 360").out)))[1:] == [written, *RESULTS]


def test_every_format_holds_the_same_series(modulo):
    expected = table(modulo(f"{RECOVER} --x t").out)
    for suffix in ("csv", "tsv", "npz", "mat", "npy", "nc", "nii", "nii.gz"):
        assert modulo(f"{RECOVER} --x t -q -o out.{suffix}") == ("", "")
        assert_close(
            read(f"out.{suffix}", None if suffix[:3] in ("npy", "nii") else "values").y, expected["values"]
        )
    with np.load("out.npz") as arrays:
        assert list(arrays) == [*RESULTS, "x", "sigma", "period", "confidence"]
        assert_close([arrays[name] for name in ["x", *RESULTS]], expected[["t", *RESULTS]].T)


SAVERS = {
    "npy": np.save,
    "npz": lambda path, array: np.savez(path, phase=array),
    "mat": lambda path, array: scipy.io.savemat(path, {"phase": array}),
    "tif": lambda path, array: tifffile.imwrite(path, array, photometric="minisblack"),
}


@pytest.mark.parametrize("shape", [(24, 30), (12, 13, 14)])
@pytest.mark.parametrize("kind", SAVERS)
def test_images_and_volumes_go_in_and_out(modulo, kind, shape):
    truth, folded = slope(shape)
    SAVERS[kind](f"in.{kind}", folded)
    modulo(f"recover in.{kind} --period 2pi -o out.{kind}")
    assert_allclose(read(f"out.{kind}", "values" if kind in ("npz", "mat") else None).y, truth, atol=0.5)


def test_an_image_as_a_table_has_one_row_for_each_pixel(modulo):
    truth, folded = slope((24, 30))
    np.save("in.npy", folded)
    found = table(modulo("recover in.npy --period 2pi --plot out.png").out)
    assert_allclose(found.pivot(index="axis0", columns="axis1", values="values"), truth, atol=0.5)
    assert Path("out.png").read_bytes().startswith(b"\x89PNG")


def test_a_stack_is_recovered_member_by_member(modulo):
    np.save("in.npy", np.column_stack([Y, Y[::-1]]))
    modulo("recover in.npy --period 360 --axis 0 -o out.npz")
    with np.load("out.npz") as arrays:
        assert_allclose(arrays["values"][:, 1], recover(Y[::-1], T, period=360).values)
        assert arrays["sigma"].shape == (2,)


def test_the_demo_beats_numpy_and_saves_its_figure(modulo):
    lines = [line.split() for line in modulo("demo").out.splitlines() if line.startswith("  ")]
    assert [line[0] for line in lines] == ["numpy.unwrap", "recover"] * 2
    assert all(float(line[1]) < 0.12 for line in lines[1::2]) and all(
        float(line[1]) > 0.3 for line in lines[::2]
    )
    assert Path("modulo-demo.png").read_bytes().startswith(b"\x89PNG")


def test_standard_input_works_and_a_closed_pipe_is_quiet():
    pipes = dict.fromkeys(["stdin", "stdout", "stderr"], subprocess.PIPE)
    with start("recover - --period 360 --method lp", **pipes) as process:
        np.savetxt(process.stdin, np.arange(5000) * 0.5 % 360)
        process.stdin.close()
        assert process.stdout.readline().startswith(b"row,column 1,values")
        process.stdout.close()
        assert (process.stderr.read(), process.wait()) == (b"", 141)


@posix_only
def test_long_work_shows_a_bar_on_a_terminal_and_stops_on_ctrl_c():
    import termios

    np.save("in.npy", np.broadcast_to(Y.astype(np.float32), (20_000, Y.size)))
    screen, terminal = os.openpty()
    termios.tcsetwinsize(terminal, (24, 80))
    listen = partial(signal.signal, signal.SIGINT, signal.SIG_DFL)  # a background job inherits SIG_IGN
    process = start("recover in.npy --period 360 --axis 1 -o out.csv", stderr=terminal, preexec_fn=listen)
    shown = b""

    def wait_for(pattern):
        nonlocal shown
        while not re.search(pattern, shown):
            assert select.select([screen], [], [], 120)[0], shown
            shown += os.read(screen, 4096)

    try:
        wait_for(rb"recovering \d+:\d\d \|[^|]+\| [1-9]\d?%, \d+:\d\d left")
        process.send_signal(signal.SIGINT)
        wait_for(b"modulo: interrupted")
        assert process.wait(60) == 130
    finally:
        process.kill()
        os.close(screen)
        os.close(terminal)
    assert b"Traceback" not in shown and sorted(os.listdir()) == ["in.csv", "in.npy"]
    assert re.search(rb"\r +\rmodulo: interrupted", shown)  # the bar was wiped first


@pytest.fixture
def counts(modulo, monkeypatch):
    """Run the command as if on a terminal, and return the step, the total and the end of each count."""
    counting = progress._counting

    def run(line, terminals=("stderr",)):
        found = []

        @contextmanager
        def recording(total):
            steps = progress._screen.get().steps
            with counting(total) as advance:
                yield advance
                if steps and total > 0:
                    found.append((steps[-1].label, total, steps[-1].counts[-1].done))

        monkeypatch.setattr(progress, "_counting", recording)
        for name in terminals:
            monkeypatch.setattr(getattr(sys, name), "isatty", lambda: True)
        modulo(line)
        return found

    return run


def test_the_bar_counts_the_bytes_and_cells_read_and_the_rows_written(counts):
    times = pd.date_range("2024-01-31", periods=T.size, freq="min").strftime("%d.%m.%Y %H:%M")
    pd.DataFrame({"t": times, "angle": Y}).to_csv("in.csv", sep=";", decimal=",", index=False)
    size, found = os.path.getsize("in.csv"), counts(f"{RECOVER} --x t -o out.csv")
    assert ("reading", size, size) in found
    assert {(label, 200, 200) for label in ("reading", "writing")} <= set(found)


def test_the_bar_counts_the_rows_of_a_workbook(counts):
    pd.DataFrame({"angle": Y}).to_excel("in.xlsx", index=False)
    assert ("reading", 201, 201) in counts("recover in.xlsx --period 360")


@pytest.mark.parametrize("suffix", ["npy", "npz", "mat", "tif"])
def test_the_bar_counts_the_members_of_a_stack_and_the_bytes_of_arrays(counts, suffix):
    np.savez_compressed("in.npz", np.tile(Y, (7, 1)))
    found = counts(f"recover in.npz --period 360 --axis 1 --write values -o out.{suffix}")
    assert [count for count in found if count[0] == "recovering"] == [("recovering", 7, 7)]
    for label, total, done in (found[0], found[-1]):
        assert label in ("reading", "writing") and total == pytest.approx(7 * Y.nbytes, rel=0.02)
        assert done == pytest.approx(total, rel=0.1)  # headers come on top


def test_the_bar_counts_the_blocks_of_a_long_series_and_changes_no_result(counts):
    y = (np.arange(600_000) / 50_000 + np.random.default_rng(0).normal(0, 0.1, 600_000)) % 1
    np.save("in.npy", y)
    passes = [count for count in counts("recover in.npy --period 1 -o out.npy") if count[0] == "recovering"]
    assert len(passes) > 1 and all(total == done > 1 for _, total, done in passes)
    assert_array_equal(np.load("out.npy"), recover(y, np.arange(1, y.size + 1)).values)


@pytest.mark.parametrize("flags", ["--method trs", "--method ucqp --weights w"])
def test_the_bar_follows_an_iteration_and_the_bootstrap_of_the_band(modulo, flags):
    rng, counts = np.random.default_rng(0), []
    np.savez("in.npz", y=rng.normal(np.arange(34) / 30, 0.1, (34, 34)) % 1, w=rng.uniform(1, 2, (34, 34)))

    def watcher(total):
        gains = []
        counts.extend([gains] * (total == 1000))  # the others count bytes
        return nullcontext(lambda gain: gains.append(gain / total))

    with watching(watcher):
        modulo(f"recover in.npz --column y --period 1 --write lower -o out.npy {flags}")
    solver, _unfolding, band = (np.count_nonzero(gains) for gains in counts)
    assert solver > 2 and band >= 24 and all(sum(gains) == pytest.approx(1) for gains in counts)


def test_the_bar_follows_the_stages_of_a_noisy_image():
    y, gains = np.random.default_rng(0).normal(np.arange(64) / 20, 0.2, (64, 64)) % 1, []
    with watching(lambda total: nullcontext(lambda gain: gains.append(gain / total))):
        values = recover(y).values
    first_bar = np.array(gains)[np.cumsum(gains) < 1 + 1e-9]
    assert np.count_nonzero(first_bar) > 6 and first_bar.sum() == pytest.approx(1)
    assert_array_equal(values, recover(y).values)


def test_no_bar_is_drawn_among_rows_on_the_terminal(counts):
    assert "writing" in {label for label, _, _ in counts(RECOVER)}
    assert "writing" not in {label for label, _, _ in counts(RECOVER, ("stderr", "stdout"))}


@pytest.mark.parametrize(
    ("flags", "labels"),
    [("--column image", ["axis0", "axis1"]), ("--column image --x north --x east", ["north", "east"])],
)
def test_the_plot_of_an_image_has_the_files_own_names(modulo, flags, labels):
    np.savez("in.npz", image=np.add.outer(T[:20], T[:24]) / 20 % 1, north=T[:20], east=T[:24])
    modulo(f"recover in.npz --period 1 --method lp --plot out.svg {flags}")
    drawn = Path("out.svg").read_text()
    assert all(f"<!-- {label} -->" in drawn for label in labels) and "<!-- x[0] -->" not in drawn
