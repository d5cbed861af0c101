"""The worker pool, and the verifier that rescores what a worker claims."""
