"""The sample type, its likelihood and the schemes that produce it."""
