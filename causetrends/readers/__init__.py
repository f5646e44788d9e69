"""Readers: one module for each layout of source, and `read`, which recognises them."""
