"""The plugin hooks, and finding members by name."""
