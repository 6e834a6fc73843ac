"""The exhibit."""
