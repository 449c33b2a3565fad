"""Seven more lifetime distributions for palt."""

import palt
from palt_families.birnbaum_saunders import BirnbaumSaunders
from palt_families.exponentiated import GeneralisedExponential, GeneralisedRayleigh
from palt_families.generalised_gamma import GeneralisedGamma
from palt_families.gompertz import Gompertz
from palt_families.inverse_weibull import InverseWeibull
from palt_families.truncated_logistic import TruncatedLogistic

__all__ = [
    "BirnbaumSaunders",
    "GeneralisedExponential",
    "GeneralisedGamma",
    "GeneralisedRayleigh",
    "Gompertz",
    "InverseWeibull",
    "TruncatedLogistic",
]


@palt.hookimpl
def palt_distributions() -> list[type]:
    return [
        InverseWeibull,
        Gompertz,
        GeneralisedExponential,
        GeneralisedRayleigh,
        TruncatedLogistic,
        BirnbaumSaunders,
        GeneralisedGamma,
    ]
