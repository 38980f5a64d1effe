"""What needs no cues: the choice board and its menus, the steering game, and the players."""
