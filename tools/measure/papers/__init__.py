"""One command for each paper's table, and the training of the shipped published methods."""
