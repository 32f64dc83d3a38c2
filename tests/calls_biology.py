"""Calls of the biology verbs for the contract tests."""

CALLS = {}
