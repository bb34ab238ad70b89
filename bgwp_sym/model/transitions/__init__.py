"""One generation of a process: its transition, and the facts that are known of it."""
