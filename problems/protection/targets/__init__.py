"""The cheapest protection with which every demand meets its availability target."""
