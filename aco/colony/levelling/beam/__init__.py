"""Rebuilding part of a schedule by beam search."""
