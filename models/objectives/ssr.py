from .reserve import SumOfSquares

__all__ = ["SumOfSquares"]
