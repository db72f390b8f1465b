"""Recover a smooth function from noisy modulo samples."""

__version__ = "0.1.0"

from modulo_nbdev.core import UnreliableWarning
from modulo_nbdev.entry import recover
from modulo_nbdev.paper.circle import wrap, wrap_distance
from modulo_nbdev.paper.knn import KNN
from modulo_nbdev.paper.local_polynomial import LocalPolynomial
from modulo_nbdev.paper.quasi_interpolation import quasi_interpolant
from modulo_nbdev.paper.trs import TRS
from modulo_nbdev.paper.ucqp import UCQP
from modulo_nbdev.paper.unwrapping import unwrap
from modulo_nbdev.recovery import Recovery

__all__ = [
    "KNN",
    "TRS",
    "UCQP",
    "LocalPolynomial",
    "Recovery",
    "UnreliableWarning",
    "quasi_interpolant",
    "recover",
    "unwrap",
    "wrap",
    "wrap_distance",
]
