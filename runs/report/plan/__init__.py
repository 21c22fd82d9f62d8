"""plan.html: one page that shows a design, or a curve of them, to those who decide."""
