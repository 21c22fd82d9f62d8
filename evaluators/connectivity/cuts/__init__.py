"""Quick estimates of unreliability, as sums over a design's likely cuts."""
