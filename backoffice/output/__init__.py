"""Text and tables for a terminal, a spreadsheet or a program."""
