"""The econometrics. It knows series frames and nothing of mortality."""
