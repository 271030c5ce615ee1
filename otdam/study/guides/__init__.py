"""Surrogates that steer runs to the limit state, in active learning and in verification."""
