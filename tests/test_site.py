"""The site builds, its links lead somewhere, and its math renders. Each check is also shown a fault."""

import pytest

from tools import notebooks
from tools.browser import chromium, rendered_math
from tools.links import broken_links
from tools.reference import Renderer
from tools.sidebar import book, other_notebooks
from tools.site import build, sphinx

pytestmark = pytest.mark.xdist_group("site")  # one process builds the site for all of these
needs_chromium = pytest.mark.skipif(not chromium(), reason="Chromium is neither on the path nor in $CHROMIUM")

FAULTY_PAGE = r"""
# Faults

A [missing page](nowhere.ipynb), a [missing heading](#nothing), $\frac{1}$, $\nosuchcommand$ and $x^2.

$$
\begin{aligned} a &= b \\ &= c \end{aligned} \tag{2}
$$
"""


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    folder = tmp_path_factory.mktemp("site") / "html"
    return folder, build(folder)


@pytest.fixture(scope="module")
def faulty_site(tmp_path_factory):
    source, folder = tmp_path_factory.mktemp("faulty"), tmp_path_factory.mktemp("faulty") / "html"
    (source / "index.md").write_text(FAULTY_PAGE)
    return folder, sphinx(source, folder)


def test_the_sidebar_lists_every_notebook_once():
    listed = [page for part in (book(), other_notebooks()) for pages in part.values() for page in pages]
    assert sorted(listed) == sorted(name.as_posix() for name in notebooks()), "mend _quarto.yml"


def test_the_site_builds_with_no_warning_and_no_broken_link(site):
    assert not site[1], "\n".join(site[1])


def test_a_page_has_its_figure_its_code_and_its_api_entries_and_can_be_searched(site):
    page = (site[0] / "experiments/errors.html").read_text("utf-8")
    assert "_images/" in page and "_scored" in page and 'id="aligned-error"' in page
    assert "aligned_error" in (site[0] / "searchindex.js").read_text("utf-8")


def test_the_text_under_a_title_is_kept(site):
    page = (site[0] / "index.html").read_text("utf-8").partition("<article")[2]
    assert page.count("Recover a smooth function from noisy") == 1 and "self-resetting converters" in page


@needs_chromium
def test_all_math_renders(site):
    report = rendered_math(site[0], chromium())
    assert {name.with_suffix(".html").as_posix() for name in notebooks()} <= set(report)
    assert report["paper/circle.html"]["formulas"] > 0
    assert not {page: found["errors"] for page, found in report.items() if found["errors"]}


@needs_chromium
def test_bad_math_is_found(faulty_site):
    errors = rendered_math(faulty_site[0], chromium())["index.html"]["errors"]
    assert len(errors) == 3, errors  # the tagged block is sound
    assert r"\frac" in errors[0] and "nosuchcommand" in errors[1] and "$x^2" in errors[2]


def test_a_broken_link_fails_the_build(faulty_site):
    assert all(any(word in problem for problem in faulty_site[1]) for word in ("nowhere", "nothing"))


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


def test_an_api_entry_keeps_type_aliases_and_has_one_heading():
    from modulo_nbdev.experiments.signals import fold

    entry = Renderer(fold)._repr_markdown_()
    assert "fold(truth: ArrayLike, sigma: ArrayLike, rng: np.random.Generator) -> Floats" in entry
    assert "- `sigma`: The noise's standard deviation" in entry
    assert entry.count("#") == 3 and "---" not in entry
