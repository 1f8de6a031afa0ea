"""Alarms, metrics, splits, surrogates and baselines, shared by all methods."""
