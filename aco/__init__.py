"""The ant colonies, and the two plain heuristics that they are measured against."""
