"""The types that carry data between the rooms, and what every room needs."""
