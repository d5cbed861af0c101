from .money import ProductionCost

__all__ = ["ProductionCost"]
