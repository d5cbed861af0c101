"""Areas that links join, and stores: their reserve, their dispatch and their risk."""
