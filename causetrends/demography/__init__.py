"""Standard populations, standardised rates and life tables."""
