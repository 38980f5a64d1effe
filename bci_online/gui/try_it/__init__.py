"""The path of "Try it": a newcomer's first ten minutes, in one window and in their language."""
