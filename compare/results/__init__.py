"""What a comparison established: its table, its verdict and its files."""
