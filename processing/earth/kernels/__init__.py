"""Compiled forward models, with one model in each SIMD lane. Any edit in this folder recompiles all that use them."""
