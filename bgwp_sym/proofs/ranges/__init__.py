"""`verify` with `over`: the claims on a whole range of parameters. See docs/theory/ranges.md."""
