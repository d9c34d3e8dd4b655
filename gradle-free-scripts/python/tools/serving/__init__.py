"""Measures `latq serve` on loopback."""
