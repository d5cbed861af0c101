from ..translation import to_plan, to_problem, to_schedule

__all__ = ["to_plan", "to_problem", "to_schedule"]
