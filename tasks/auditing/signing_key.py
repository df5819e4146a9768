"""Opening a signer's private key. Its passphrase is asked for, and kept nowhere."""

import getpass
import warnings
from pathlib import Path

from cryptography.exceptions import InvalidTag, UnsupportedAlgorithm
from cryptography.hazmat.primitives import serialization
from cryptography.hazmat.primitives.asymmetric import rsa

from scenarium.data_contracts.findings import InputError
from scenarium.data_contracts.runs.ssh_signature import SMALLEST_RSA_BITS, PrivateKey, public_blob

_ANOTHER = "Give a private Ed25519, ECDSA or RSA key, such as `ssh-keygen -t ed25519` makes."


def open_key(path: Path) -> PrivateKey:
    def refusal(cause: str, remedy: str = _ANOTHER) -> InputError:
        return InputError.at(str(path), "--key", cause, remedy)

    try:
        content = path.expanduser().read_bytes()
    except OSError as error:
        raise refusal(f"It cannot be read: {error.strerror}.", "Check the path.") from None
    if content.startswith((b"ssh-", b"ecdsa-", b"sk-")):
        raise refusal("This is a public key.", "Give the private one: the same name without .pub.")
    is_openssh, is_locked = b"OPENSSH PRIVATE KEY" in content, False
    load = serialization.load_ssh_private_key if is_openssh else serialization.load_pem_private_key
    try:
        with warnings.catch_warnings(action="ignore"):  # of DSA keys, refused below, and of a piped passphrase
            try:
                key = load(content, None)
            except TypeError:
                is_locked = True
                key = load(content, getpass.getpass(f"Passphrase for {path}: ").encode(errors="surrogateescape"))
    except (EOFError, TypeError):
        raise refusal("The key has a passphrase, and none was given.", "Run this at a terminal, and type it.") from None
    except (ValueError, InvalidTag):
        if is_locked:
            raise refusal("The passphrase is wrong.", "Try again.") from None
        raise refusal("This is not a private key, or it is damaged.") from None
    except UnsupportedAlgorithm as error:
        raise refusal(f"This key cannot be used: {error}.") from None
    if not isinstance(key, PrivateKey) or (isinstance(key, rsa.RSAPrivateKey) and key.key_size < SMALLEST_RSA_BITS):
        raise refusal("OpenSSH no longer accepts such a key, or never did.")
    try:
        public_blob(key)
    except ValueError:
        raise refusal("OpenSSH does not know this key's curve.") from None
    return key
