"""Stored results drawn as pages, each one HTML file that works offline."""
