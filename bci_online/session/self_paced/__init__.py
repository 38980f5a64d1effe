"""What self-paced commands drive: the choice board and the steering game."""
