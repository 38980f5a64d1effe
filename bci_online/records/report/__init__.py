"""PDF reports of a visit and of a course of therapy."""
