"""CSV files and Excel sheets as tables of cells, for the other readers to interpret."""
