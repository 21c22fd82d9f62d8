"""The Steiner tree problem: the cheapest links that join some of the nodes."""
