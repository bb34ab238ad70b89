"""Tables of observed broods, from files or memory. No row is dropped or misread silently."""
