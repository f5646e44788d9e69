"""Models of death rates by cause and age. Each gives a `Projection`."""
