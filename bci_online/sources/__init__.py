"""Where EEG comes from: LSL, BrainFlow, files and the simulator, behind one interface."""
