"""One reader a file family, all giving a Recording; public data sets."""
