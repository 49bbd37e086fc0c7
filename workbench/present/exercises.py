"""Shows exercises, and the feedback on an answer."""
