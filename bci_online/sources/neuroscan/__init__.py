"""Neuroscan's own TCP protocols: Curry's NetStreaming, and the server of Acquire (Scan 4).

`packets`, `curry` and `acquire` turn bytes into messages and know no socket. `connection` and
`source` do the rest. The formats follow the vendor's demo client and other public clients, and
none of this has met a real amplifier.
"""
