"""Certificates for mutual TLS. Whoever reaches a Dask scheduler or worker can run code on it.

A cluster has one folder, copied to each of its machines. Dask checks neither host names nor roles, so
one certificate serves them all, and the authority that signed it is never kept.
"""

import datetime
import os
import ssl
import warnings
from typing import TYPE_CHECKING

from hddss.core.paths import local_path
from hddss.errors import InputError, InputWarning

if TYPE_CHECKING:
    from distributed import Security

__all__ = ["make_certificates", "security"]

AUTHORITY, CERTIFICATE, KEY = FILES = "ca.pem", "cert.pem", "key.pem"
_VALID_FOR = datetime.timedelta(days=3653)
_CLOCK_ERROR = datetime.timedelta(days=2)


def make_certificates(folder: str | os.PathLike[str]) -> None:
    """Write a new cluster's certificates, for only this user to read, as ``hddss certificates`` does.

    Parameters
    ----------
    folder : str or path-like
        Where to write ``ca.pem``, ``cert.pem`` and ``key.pem``. They are valid for ten years.

    Raises
    ------
    InputError
        If the folder holds one of these files already, or cannot be written.

    Examples
    --------
    >>> import os
    >>> from hddss.tls import make_certificates
    >>> make_certificates("new-lab")
    >>> sorted(os.listdir("new-lab"))
    ['ca.pem', 'cert.pem', 'key.pem']
    """
    folder = local_path(folder)
    if taken := [name for name in FILES if os.path.lexists(folder / name)]:
        raise InputError(f"{folder} holds {taken[0]} already, and a cluster may use it; name another folder")
    try:
        folder.mkdir(mode=0o700, parents=True, exist_ok=True)
        for name, content in _new_files().items():
            with os.fdopen(os.open(folder / name, os.O_WRONLY | os.O_CREAT | os.O_EXCL, 0o600), "wb") as file:
                file.write(content)
    except OSError as error:
        raise InputError(f"cannot write certificates into {folder}: {error.strerror}") from None


def security(folder: str | os.PathLike[str]) -> "Security":
    """Load a cluster's certificates, for a Dask client, scheduler or worker.

    Parameters
    ----------
    folder : str or path-like
        A copy of the folder that ``hddss certificates`` wrote for the cluster.

    Returns
    -------
    distributed.Security
        Settings that require mutual TLS, to pass as ``Client("tls://hub:8786", security=...)``.

    Raises
    ------
    InputError
        If a file is missing or damaged, or the files are from two sets.

    Warns
    -----
    InputWarning
        If other users of this machine may read the key.

    Examples
    --------
    >>> from hddss.tls import make_certificates, security
    >>> make_certificates("lab")
    >>> security("lab").require_encryption
    True
    """
    from distributed import Security

    folder = local_path(folder).absolute()
    if missing := [name for name in FILES if not (folder / name).is_file()]:
        raise InputError(
            f"{folder} has no {missing[0]}. Copy the scheduler's folder of certificates here, "
            "or make one for a new cluster with `hddss certificates DIR`"
        )
    if os.name == "posix" and (folder / KEY).stat().st_mode & 0o044 and folder.stat().st_mode & 0o011:
        warnings.warn(
            f"other users may read {folder / KEY}, and so run code on the cluster; use `chmod 600` on it",
            InputWarning,
            stacklevel=2,
        )
    files = {
        f"tls_{role}_{part}": str(folder / name)
        for role in ("client", "scheduler", "worker")
        for part, name in (("cert", CERTIFICATE), ("key", KEY))
    }
    loaded = Security(require_encryption=True, tls_ca_file=str(folder / AUTHORITY), **files)
    try:
        loaded.get_connection_args("client")
    except OSError as error:
        cause = "they are damaged, or from two sets" if isinstance(error, ssl.SSLError) else error.strerror
        raise InputError(f"cannot use the certificates in {folder}: {cause}. Copy the folder again") from None
    return loaded


def _new_files() -> dict[str, bytes]:
    from cryptography import x509
    from cryptography.hazmat.primitives import hashes, serialization
    from cryptography.hazmat.primitives.asymmetric import ec

    now, pem = datetime.datetime.now(datetime.UTC), serialization.Encoding.PEM
    authority_key, cluster_key = (ec.generate_private_key(ec.SECP256R1()) for _ in range(2))
    issuer = x509.Name.from_rfc4514_string(f"CN=hddss authority {os.urandom(4).hex()}")

    def certificate(subject: x509.Name, key: ec.EllipticCurvePrivateKey) -> bytes:
        return (
            x509.CertificateBuilder()
            .issuer_name(issuer)
            .subject_name(subject)
            .public_key(key.public_key())
            .serial_number(x509.random_serial_number())
            .not_valid_before(now - _CLOCK_ERROR)
            .not_valid_after(now + _VALID_FOR)
            .add_extension(x509.BasicConstraints(ca=key is authority_key, path_length=None), critical=True)
            .sign(authority_key, hashes.SHA256())
            .public_bytes(pem)
        )

    return {
        AUTHORITY: certificate(issuer, authority_key),
        CERTIFICATE: certificate(x509.Name.from_rfc4514_string("CN=hddss cluster"), cluster_key),
        KEY: cluster_key.private_bytes(pem, serialization.PrivateFormat.PKCS8, serialization.NoEncryption()),
    }
