"""`verify` with `over`: the claims for every value of some parameters. See docs/ranges.md."""
