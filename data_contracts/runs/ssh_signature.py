"""Signatures in OpenSSH's SSHSIG format, which `ssh-keygen -Y sign` writes and `ssh-keygen -Y verify` reads."""

import base64
import hashlib
import re
import textwrap

from cryptography.exceptions import InvalidSignature, UnsupportedAlgorithm
from cryptography.hazmat.primitives import hashes, serialization
from cryptography.hazmat.primitives.asymmetric import ec, ed25519, padding, rsa, utils

# Signed along with the message, so that what a key signed for git or for mail is no approval.
NAMESPACE = "scenarium"
SMALLEST_RSA_BITS = 1024  # OpenSSH's own limit
PrivateKey = ed25519.Ed25519PrivateKey | rsa.RSAPrivateKey | ec.EllipticCurvePrivateKey

_MAGIC, _VERSION = b"SSHSIG", (1).to_bytes(4)
_BEGIN, _END = "-----BEGIN SSH SIGNATURE-----", "-----END SSH SIGNATURE-----"
_ED25519 = b"ssh-ed25519"
_RSA_HASHES = {b"rsa-sha2-256": hashes.SHA256(), b"rsa-sha2-512": hashes.SHA512()}
_ECDSA_HASHES = {
    b"ecdsa-sha2-nistp256": hashes.SHA256(),
    b"ecdsa-sha2-nistp384": hashes.SHA384(),
    b"ecdsa-sha2-nistp521": hashes.SHA512(),
}


class SignatureError(ValueError):
    """Its text says what is wrong with a signature."""


def public_blob(key: PrivateKey) -> bytes:
    """What the base64 of a public key's line holds."""
    line = key.public_key().public_bytes(serialization.Encoding.OpenSSH, serialization.PublicFormat.OpenSSH)
    return base64.b64decode(line.split()[1])


def fingerprint(blob: bytes) -> str:
    """As `ssh-keygen -l` prints it."""
    return "SHA256:" + base64.b64encode(hashlib.sha256(blob).digest()).decode().rstrip("=")


def fields(content: bytes) -> list[bytes]:
    """SSH's wire format: each field follows its length in four bytes."""
    found, start = [], 0
    while start < len(content):
        end = start + 4 + int.from_bytes(content[start : start + 4])
        if end > len(content):
            raise ValueError("A field is cut short.")
        found.append(content[start + 4 : end])
        start = end
    return found


def sign(key: PrivateKey, message: bytes) -> bytes:
    blob, data = public_blob(key), _signed_data(message, b"sha512")
    algorithm = fields(blob)[0]
    if isinstance(key, rsa.RSAPrivateKey):
        algorithm = b"rsa-sha2-512"
        raw = key.sign(data, padding.PKCS1v15(), _RSA_HASHES[algorithm])
    elif isinstance(key, ec.EllipticCurvePrivateKey):
        pair = utils.decode_dss_signature(key.sign(data, ec.ECDSA(_ECDSA_HASHES[algorithm])))
        raw = _joined(*(number.to_bytes(number.bit_length() // 8 + 1) for number in pair))
    else:
        raw = key.sign(data)
    body = _MAGIC + _VERSION + _joined(blob, NAMESPACE.encode(), b"", b"sha512", _joined(algorithm, raw))
    return "\n".join([_BEGIN, *textwrap.wrap(base64.b64encode(body).decode(), 70), _END, ""]).encode()


def signer_of(signature: bytes, message: bytes) -> bytes:
    """The public key that made this signature of the message. Whose key that is, the signature cannot tell."""
    try:
        blob, namespace, reserved, hash_name, inner = fields(_unarmoured(signature))
        (algorithm, raw), kind = fields(inner), fields(blob)[0]
    except (ValueError, IndexError):
        raise SignatureError("not an SSH signature") from None
    if namespace != NAMESPACE.encode():
        raise SignatureError(f"made for another namespace than {NAMESPACE}")
    is_known = algorithm in _RSA_HASHES if kind == b"ssh-rsa" else algorithm == kind in (_ED25519, *_ECDSA_HASHES)
    if not is_known or reserved or hash_name not in (b"sha256", b"sha512"):
        raise SignatureError("not of a kind that can be checked: a plain Ed25519, ECDSA or RSA key with SHA-2")
    try:
        _check(kind + b" " + base64.b64encode(blob), algorithm, raw, _signed_data(message, hash_name))
    except (InvalidSignature, UnsupportedAlgorithm, ValueError, NotImplementedError):
        raise SignatureError("not a signature of this entry") from None
    return blob


def _check(key_line: bytes, algorithm: bytes, raw: bytes, data: bytes) -> None:
    key = serialization.load_ssh_public_key(key_line)
    if isinstance(key, rsa.RSAPublicKey) and key.key_size >= SMALLEST_RSA_BITS:
        key.verify(raw, data, padding.PKCS1v15(), _RSA_HASHES[algorithm])
    elif isinstance(key, ec.EllipticCurvePublicKey):
        r, s = (int.from_bytes(number, signed=True) for number in fields(raw))
        key.verify(utils.encode_dss_signature(r, s), data, ec.ECDSA(_ECDSA_HASHES[algorithm]))
    elif isinstance(key, ed25519.Ed25519PublicKey):
        key.verify(raw, data)
    else:
        raise InvalidSignature


def _unarmoured(signature: bytes) -> bytes:
    match = re.fullmatch(rf"{_BEGIN}\r?\n([^-]+)\n{_END}(?:\r?\n)?", signature.decode("ascii"))
    text = re.sub(r"[\r\n]", "", match[1]) if match else ""
    body = base64.b64decode(text, validate=True)
    # Base64 has spare bits at its end, in which a change would pass unseen.
    if base64.b64encode(body).decode() != text or not body.startswith(_MAGIC + _VERSION):
        raise ValueError("This is not SSHSIG, version 1.")
    return body.removeprefix(_MAGIC + _VERSION)


def _signed_data(message: bytes, hash_name: bytes) -> bytes:
    return _MAGIC + _joined(NAMESPACE.encode(), b"", hash_name, hashlib.new(hash_name.decode(), message).digest())


def _joined(*parts: bytes) -> bytes:
    return b"".join(len(part).to_bytes(4) + part for part in parts)
