"""Schemes: how levels become symbols, and how a sum of symbols becomes a result."""
