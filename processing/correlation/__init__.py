"""Whitening, correlograms, moveout and stacks."""
