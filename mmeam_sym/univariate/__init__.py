"""Laws of one risk."""
