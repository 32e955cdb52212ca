"""Losses, and the summaries of a posterior that their rules are made of."""
