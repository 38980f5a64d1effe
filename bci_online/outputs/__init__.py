"""LSL, UDP/OSC and serial outputs, and the interlock in front of them."""
