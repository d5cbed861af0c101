"""What a planner sees: the HTML report, the plots and the terminal Gantt chart."""
