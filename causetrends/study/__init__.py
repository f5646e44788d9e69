"""The study file, and running a study over a Panel."""
