"""The objects that users hold. They choose a method and leave the arithmetic to it."""
