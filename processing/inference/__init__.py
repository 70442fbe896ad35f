"""Priors, likelihoods, samplers and diagnostics."""
