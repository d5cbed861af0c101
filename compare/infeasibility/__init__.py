"""Why a case has no schedule, and the nearest mode to one."""
