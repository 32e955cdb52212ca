"""Results as text and pictures: tables, plots, the report and progress."""
