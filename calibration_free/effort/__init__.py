"""The effort detector: how far the EEG is from this user's own rest. See docs/effort.md."""
