"""Laws of several risks."""
