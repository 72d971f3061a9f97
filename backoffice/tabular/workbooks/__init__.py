"""Reading the three kinds of workbook."""
