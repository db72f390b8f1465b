"""The site builds, its links lead somewhere, and its pages read well. Each check is also shown a fault."""

import json
import re
import shutil

import nbformat
import pytest
import yaml
from nbformat.v4 import new_code_cell, new_markdown_cell, new_output

import modulo_nbdev
from modulo_nbdev import core
from tools import ROOT, notebooks
from tools.browser import browser_tab, chromium, page_faults, served
from tools.links import broken_links
from tools.quarto import launcher
from tools.reference import entry, page_of, public_modules, reference_pages
from tools.sidebar import book, rest_of_sidebar
from tools.site import nbdev, prepare

pytestmark = pytest.mark.xdist_group("site")  # one process builds the site for all of these
needs_quarto = pytest.mark.skipif(
    launcher() is None, reason="the site is not built: there is no Quarto (`make docs` installs it)"
)
needs_chromium = pytest.mark.skipif(
    not chromium(),
    reason="the site's math and layout are not checked: no Chromium on the path or in $CHROMIUM",
)

WIDE_FORMULA = " + ".join(f"x_{{{i}}}" for i in range(60))
WIDE_TABLE = f"<table class='dataframe'><tbody><tr>{'<td>0.123456</td>' * 30}</tr></tbody></table>"
SOUND_TEXT = rf"""
> **Theorem 1 (Wide).** ${WIDE_FORMULA}$ is
>
> $$
> \begin{{aligned}} a &= {WIDE_FORMULA} \\ &= \boldsymbol c \end{{aligned}} \tag{{2.3}}
> $$

{"| heading " * 30}|
{"| --- " * 30}|
{"| `some_name` " * 30}|

A link to [a heading](faults.ipynb#math).
"""
FAULTY_TEXT = rf"""
## Math

A [missing page](nowhere.ipynb), a [missing heading](index.ipynb#nothing),
$\frac{{1}}$, $\nosuchcommand$ and $x^2.

<div style="width: 600px">Too wide for a phone.</div>

<pre style="white-space: pre; overflow: auto">{"unwrapped " * 8}</pre>

<img src="OTHER_SERVER/figure.png">
"""


def printing(source, text):
    return new_code_cell(source, outputs=[new_output("stream", text=text)])


def sample_pages(other_server):
    """A front page, which is the whole book, and two pages outside it."""
    return {
        "index": [
            new_markdown_cell("# Sound\n\n> The claim.\n\nThe opening."),
            new_code_cell("import book_import"),
            new_code_cell("#| export\n#| hide\nhidden_export = 1"),
            new_code_cell("#| exporti\nshown_export = 1"),
            printing("#| slow\nraise SystemExit", "stored output"),
            new_code_cell(f"full_width = '{'x' * 95}'"),
            new_code_cell("table", outputs=[new_output("display_data", {"text/html": WIDE_TABLE})]),
            printing('#| code-fold: true\n#| code-summary: "Plotting code"\nplotting', "the figure"),
            printing('#| code-fold: true\n#| code-summary: "Solution"\nsolving', "the answer"),
            new_markdown_cell(SOUND_TEXT),
        ],
        "inner": [
            new_markdown_cell("# Inner"),
            new_code_cell("#| export\nimport first_import"),
            new_code_cell("import second_import\n\nbook_style()"),
            new_code_cell("import third_import\n\nexample = 1"),
        ],
        "faults": [
            new_markdown_cell("# Faults"),
            new_markdown_cell(FAULTY_TEXT.replace("OTHER_SERVER/", other_server)),
            new_code_cell(f"too_long = '{'x' * 130}'"),
        ],
    }


def build(root, reference):
    shutil.copy(ROOT / "pyproject.toml", root)
    shutil.copy(root / "_quarto.yml", root / "nbs")
    shutil.copytree(
        ROOT / "modulo_nbdev", root / "modulo_nbdev", ignore=shutil.ignore_patterns("__pycache__")
    )
    prepare(root, reference)
    assert nbdev("docs", root) == 0
    return root / "_docs"


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    """The real site, built from a copy, so that the checkout stays as it is."""
    root = tmp_path_factory.mktemp("site")
    shutil.copytree(ROOT / "nbs", root / "nbs")
    shutil.copy(ROOT / "_quarto.yml", root)
    return build(root, reference_pages())


@pytest.fixture(scope="module")
def sample_site(tmp_path_factory):
    root = tmp_path_factory.mktemp("sample")
    settings = yaml.safe_load((ROOT / "_quarto.yml").read_text("utf-8"))
    settings["website"]["sidebar"]["contents"] = [{"section": "Start", "contents": [{"href": "index.ipynb"}]}]
    (root / "_quarto.yml").write_text(yaml.safe_dump(settings))
    (root / "nbs").mkdir()
    shutil.copy(ROOT / "nbs/theme.scss", root / "nbs")
    metadata = {"kernelspec": {"name": "python3", "display_name": "python3", "language": "python"}}
    with served(tmp_path_factory.mktemp("elsewhere")) as other_server:
        for name, cells in sample_pages(other_server).items():
            nbformat.write(
                nbformat.v4.new_notebook(cells=cells, metadata=metadata), root / f"nbs/{name}.ipynb"
            )
        yield build(root, {})


def listed(entries):
    for item in entries:
        yield from listed(item["contents"]) if isinstance(item, dict) else [item]


def test_the_sidebar_reaches_every_notebook_once():
    rest = yaml.safe_load(rest_of_sidebar([]))["website"]["sidebar"]["contents"]
    reached = [*(page for pages in book().values() for page in pages), *listed(rest)]
    assert sorted(reached) == sorted(name.as_posix() for name in notebooks()), "mend _quarto.yml"


@needs_quarto
def test_the_site_has_no_broken_link(site):
    problems = broken_links(site)
    assert not problems, "\n".join(problems)


@needs_quarto
def test_a_page_has_its_figure_its_math_and_its_neighbours_and_can_be_searched(site):
    page = (site / "paper/circle.html").read_text("utf-8")
    assert "figure-html/" in page and 'class="math display"' in page
    assert re.search(r'nav-page-next">\s*<a href="../paper/smoothness.html"', page)
    assert "reference/modulo_nbdev.paper.html#modulo_nbdev.paper.circle" in page
    index = json.loads((site / "search.json").read_text("utf-8"))
    assert any(item["href"].startswith("reference/") and "wrap_distance" in item["text"] for item in index)


@needs_quarto
def test_every_public_name_is_in_the_reference(site):
    assert "modulo_nbdev.paper.circle" in [module.__name__ for module in public_modules()]
    for module in public_modules():
        page = (site / page_of(module)).with_suffix(".html").read_text("utf-8")
        assert not [name for name in module.__all__ if f'id="{module.__name__}.{name}"' not in page]


@needs_quarto
@needs_chromium
def test_every_page_renders_its_math_offline_and_fits_a_laptop_and_a_phone(site):
    report = page_faults(site)
    assert {name.with_suffix(".html").as_posix() for name in notebooks()} <= set(report)
    faults = [f"{page}: {fault}" for page, found in report.items() for fault in found]
    assert not faults, "\n".join(faults)


@needs_quarto
@needs_chromium
def test_each_fault_of_a_page_is_found_and_a_sound_page_has_none(sample_site):
    report = page_faults(sample_site)
    assert report["index.html"] == report["inner.html"] == []
    expected = [
        r"TeX outside math: .*\$x\^2",
        r"bad TeX: .*\\frac",
        r"needs a network: .*figure.png",
        r"on a laptop, a line of code wraps: too_long",
        r"on a phone, code scrolls sideways: unwrapped",
        r"on a phone, the page overflows",
        r"unknown TeX command: \\nosuchcommand",
    ]
    assert len(report["faults.html"]) == len(expected), report["faults.html"]
    assert all(map(re.match, expected, report["faults.html"])), report["faults.html"]


@needs_quarto
@needs_chromium
def test_a_reader_sees_what_the_directives_say(sample_site):
    with served(sample_site) as address, browser_tab() as tab:
        tab.goto(f"{address}index.html")
        text = tab.inner_text("main")
        for shown in (
            "The claim.",
            "The opening.",
            "book_import",
            "shown_export",
            "stored output",
            "the figure",
        ):
            assert text.count(shown) == 1, shown
        assert not re.search(r"#\||slow|hidden_export|plotting|solving|the answer", text)
        tab.click("summary:text('Solution')")
        assert re.search(r"solving\s+the answer", tab.inner_text("main"))
        assert tab.is_visible("#quarto-sidebar :text('Internals')")
        assert not tab.is_visible("#quarto-sidebar :text('Inner')")

        tab.goto(f"{address}inner.html")
        assert re.findall(r"\w+_import", tab.inner_text("main")) == ["third_import"]
        tab.click("summary:text('Imports')")
        assert len(re.findall(r"\w+_import", tab.inner_text("main"))) == 3


@needs_quarto
def test_a_broken_link_in_a_notebook_is_found(sample_site):
    problems = [re.sub(r"http\S+/", "", problem) for problem in broken_links(sample_site)]
    assert problems == [
        "faults.html: ./index.html#nothing has no such anchor",
        "faults.html: nowhere.ipynb is missing",
        "faults.html: figure.png needs a network",
    ]


def test_missing_files_missing_anchors_and_remote_scripts_are_found(tmp_path):
    (tmp_path / "a.html").write_text(
        '<h1 id="top"></h1><a href="https://example.org/"></a><a href="#top"></a>'
    )
    (tmp_path / "b.html").write_text(
        '<a href="a.html#top"></a><a href="a.html#end"></a><img src="c.png"><script src="//example.org/m.js">'
    )
    assert broken_links(tmp_path) == [
        "b.html: a.html#end has no such anchor",
        "b.html: c.png is missing",
        "b.html: //example.org/m.js needs a network",
    ]


def test_an_api_entry_keeps_type_aliases_and_lists_the_parameters():
    text = entry(modulo_nbdev, "recover")
    assert "recover(\n    y: " in text and "**Parameters**\n\n- `y" in text and "---" not in text
    assert ": ArrayLike" in entry(modulo_nbdev, "wrap")
    assert re.search(r"Floats.* = NDArray\[np.float64\]", entry(core, "Floats"))
