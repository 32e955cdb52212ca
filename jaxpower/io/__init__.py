"""Terms, data files, study files, tables, plots and the report."""
