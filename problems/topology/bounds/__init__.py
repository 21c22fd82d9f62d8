"""A certified lower bound for all-terminal reliability, from a relaxation over cuts."""
