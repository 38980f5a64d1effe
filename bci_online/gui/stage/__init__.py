"""What the participant sees and hears."""
