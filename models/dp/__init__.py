"""The dynamic programme over periods."""
