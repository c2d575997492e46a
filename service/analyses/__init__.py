"""Analyses that are asked for: of outside recordings, and of stored sessions."""
