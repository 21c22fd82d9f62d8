"""From the cells of a table to named columns of numbers and text."""
