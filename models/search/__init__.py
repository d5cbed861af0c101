"""The exact search around an engine: lexicographic goals and bound tightening."""
