"""The figures of docs/control.md."""
