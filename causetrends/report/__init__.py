"""The HTML report and its CSV tables. It formats results and computes none."""
