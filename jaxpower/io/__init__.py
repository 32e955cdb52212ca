"""The reader of data, and the documents that are stored."""
