"""The engine (source to decoder to decisions), protocols and control logic. No Qt."""
