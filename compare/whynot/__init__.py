"""Why a case has no schedule, and the nearest way to one."""
