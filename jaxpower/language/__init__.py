"""Terms and the study file: text in, objects out."""
