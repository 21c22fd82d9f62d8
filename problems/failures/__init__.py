"""From a problem's keys to its failure model."""
