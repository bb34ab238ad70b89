"""Models that are built from other models: docs/reference/changing-world.md defines them."""
