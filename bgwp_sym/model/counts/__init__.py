"""Tables of observed broods, tallied. No row is dropped or misread silently."""
