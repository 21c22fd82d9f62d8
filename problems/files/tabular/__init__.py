"""The readers of rows and columns: link tables, edge lists, site tables and matrices."""
