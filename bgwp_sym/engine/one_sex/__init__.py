"""One-sex processes, whose lines of descent are independent."""
