"""`verify` and `prove`, and the verdicts that they share."""
