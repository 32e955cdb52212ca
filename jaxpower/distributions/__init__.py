"""The distribution base class, then one family a file."""
