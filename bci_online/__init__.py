"""The application. Its public surface is the command line and the streams; no module here is."""

__version__ = "0.1.0"
