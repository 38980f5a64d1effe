"""The steps of the operator's window, and their dialogs."""
