"""The live page of a paced run: what it shows, and the server behind it."""
