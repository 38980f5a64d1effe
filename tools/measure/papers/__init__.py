"""One command for each paper's table, and for the figures of the shipped published methods."""
