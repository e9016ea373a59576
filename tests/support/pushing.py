"""The receiving end of Web Push, written from RFC 8291 and 8292 without the sender's libraries."""

import base64
import json
import os
import re

from cryptography.hazmat.primitives.asymmetric import ec
from cryptography.hazmat.primitives.asymmetric.utils import encode_dss_signature
from cryptography.hazmat.primitives.ciphers.aead import AESGCM
from cryptography.hazmat.primitives.hashes import SHA256
from cryptography.hazmat.primitives.kdf.hkdf import HKDF
from cryptography.hazmat.primitives.serialization import Encoding, PublicFormat


def _text(data):
    return base64.urlsafe_b64encode(data).decode().rstrip("=")


def _data(text):
    return base64.urlsafe_b64decode(text + "==")


def _key(point):
    return ec.EllipticCurvePublicKey.from_encoded_point(ec.SECP256R1(), point)


class Browser:
    """The keys of one subscription."""

    def __init__(self, endpoint):
        self._key, self._auth = ec.generate_private_key(ec.SECP256R1()), os.urandom(16)
        public = self._key.public_key()
        self._point = public.public_bytes(Encoding.X962, PublicFormat.UncompressedPoint)
        self.fields = {
            "endpoint": endpoint,
            "p256dh": _text(self._point),
            "auth": _text(self._auth),
        }

    def read(self, call):
        assert call.headers["Content-Encoding"] == "aes128gcm"
        assert len(call.body) <= 4096
        salt, sender, sealed = call.body[:16], call.body[21:86], call.body[86:]
        shared = self._key.exchange(ec.ECDH(), _key(sender))
        info = b"WebPush: info\0" + self._point + sender
        secret = HKDF(SHA256(), 32, self._auth, info).derive(shared)
        key = HKDF(SHA256(), 16, salt, b"Content-Encoding: aes128gcm\0").derive(secret)
        nonce = HKDF(SHA256(), 12, salt, b"Content-Encoding: nonce\0").derive(secret)
        return json.loads(
            AESGCM(key).decrypt(nonce, sealed, None).rstrip(b"\0").removesuffix(b"\2")
        )


def signed_claims(call, public_key):
    """Raises unless the message was signed with the key that the browser subscribed with."""
    token, named = re.fullmatch(r"vapid t=(.+), ?k=(.+)", call.headers["Authorization"]).groups()
    assert named == public_key
    signed, _, signature = token.rpartition(".")
    halves = (int.from_bytes(half) for half in (_data(signature)[:32], _data(signature)[32:]))
    _key(_data(named)).verify(encode_dss_signature(*halves), signed.encode(), ec.ECDSA(SHA256()))
    return json.loads(_data(signed.split(".")[1]))
