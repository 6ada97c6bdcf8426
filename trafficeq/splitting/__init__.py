"""Find a zero of A + B, given B and the resolvent of A, by forward-backward splitting.

The methods are those of Jia and Cai, "A relaxation of the parameter in the forward-backward
splitting method": the classical one (FB), their relaxation of it (RFB), and Ding and Han's
modification (MFB).
"""

from trafficeq.splitting._driver import Result, find_zero, solve_complementarity
from trafficeq.splitting._parameters import Armijo
from trafficeq.splitting._projections import Box, Orthant, Simplices
from trafficeq.splitting._step import Iterate

__all__ = [
    "Armijo",
    "Box",
    "Iterate",
    "Orthant",
    "Result",
    "Simplices",
    "find_zero",
    "solve_complementarity",
]
