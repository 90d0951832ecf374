"""One file a method, and the result that they share."""
