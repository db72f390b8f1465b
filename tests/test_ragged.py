"""A list with rows of unequal length is refused by the name of its argument."""

import numpy as np
import pytest

from modulo_nbdev import KNN, TRS, UCQP, LocalPolynomial, recover, unwrap, wrap, wrap_distance
from modulo_nbdev.experiments.errors import aligned_error, rmse
from modulo_nbdev.experiments.oracle import oracle, smooth
from modulo_nbdev.experiments.signals import SIGNALS, fold, paper_function
from modulo_nbdev.experiments.sweeps import sweep
from modulo_nbdev.paper.certificate import certify, samples_to_certify
from modulo_nbdev.paper.circle import lift, project
from modulo_nbdev.paper.noise import noise_law
from modulo_nbdev.paper.quasi_interpolation import grid_quasi_interpolant, quasi_interpolant
from modulo_nbdev.paper.smoothness import Cusp, holder_seminorm, lifted_derivatives, measured_class
from modulo_nbdev.paper.weights import lp_weights, moment_matrix

X, RNG = np.arange(8.0), np.random.default_rng(0)


@pytest.mark.parametrize("ragged", [[1, [2, 3]], [[1, [2, 3]], [4, 5]]])
@pytest.mark.parametrize(
    ("name", "call"),
    [
        ("bounds", lambda r: certify(1000, 0.1, r)),
        ("bounds", lambda r: samples_to_certify(0.1, 0.1, r)),
        ("values", wrap),
        ("b", lambda r: wrap_distance(0, r)),
        ("y", lift),
        ("u", project),
        ("y", unwrap),
        ("x", lambda r: holder_seminorm(r, X, 1)),
        ("values", lambda r: holder_seminorm(X, r, 1)),
        ("derivatives", lambda r: measured_class(X, r, 1)),
        ("derivatives", lifted_derivatives),
        ("x", Cusp(1)),
        ("x", lambda r: lp_weights(r, 0, degree=0, bandwidth=1)),
        ("at", lambda r: moment_matrix(X, r, degree=0, bandwidth=1)),
        ("x", lambda r: quasi_interpolant(r, X)),
        ("values", lambda r: grid_quasi_interpolant((X, X), r)),
        ("k", lambda r: noise_law(0.1).characteristic(r)),
        ("z", lambda r: LocalPolynomial()(r, X)),
        ("x", lambda r: KNN()(X, r)),
        ("x", lambda r: TRS()(np.ones((8, 8)), (X, r))),
        ("weights", lambda r: UCQP()(X, X, weights=r)),
        ("weights", lambda r: recover(X, weights=r)),
        ("x", lambda r: recover(np.zeros((8, 8)), method="ucqp")([X, r])),
        ("x", paper_function),
        ("x", SIGNALS["cusp"]),
        ("truth", lambda r: fold(r, 0.1, RNG)),
        ("sigma", lambda r: fold(X, r, RNG)),
        ("estimate", lambda r: rmse(r, X)),
        ("truth", lambda r: rmse(X, r)),
        ("truth", lambda r: aligned_error(X, r)),
        ("values", smooth),
        ("truth", lambda r: oracle(r, 0.1, RNG)),
        ("the signal 'mine'", lambda r: sweep("lp", {"mine": r})),
    ],
)
def test_a_ragged_argument_is_named(name, call, ragged):
    with pytest.raises(ValueError, match=f"^{name} must be .*, got rows of unequal length"):
        call(ragged)
