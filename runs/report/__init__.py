"""The parts from which HTML pages and LaTeX tables are made."""
