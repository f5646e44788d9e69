"""Data that ship with the package, and the demonstration that runs on them."""
