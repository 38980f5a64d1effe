"""Loaders of the real recordings, generators of files, and the fuzzer."""
