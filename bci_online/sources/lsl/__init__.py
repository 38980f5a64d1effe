"""EEG and markers over the Lab Streaming Layer: finding, reading and serving streams."""
