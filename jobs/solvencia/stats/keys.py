"""Names a family of random streams after what is being simulated."""

import hashlib
import json


def stream_key(seed: int, entity: str, segment: str) -> int:
    """A 64-bit key. With a replicate's number it fixes that replicate's draws."""
    subject = json.dumps([seed, entity, segment]).encode()
    return int.from_bytes(hashlib.blake2b(subject, digest_size=8).digest(), "little")
