"""Documents apart from their format, and the formats that render them."""
