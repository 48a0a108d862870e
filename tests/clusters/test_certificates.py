import os
import shutil

import pytest

from hddss import InputError, InputWarning
from hddss.tls import make_certificates, security
from tests.helpers import file_contents, hddss_command

posix_only = pytest.mark.skipif(os.name != "posix", reason="needs POSIX permissions")


@posix_only
def test_only_their_owner_can_read_them(certificates):
    modes = {path.name: path.stat().st_mode & 0o777 for path in [certificates, *certificates.iterdir()]}
    assert modes == {certificates.name: 0o700, "ca.pem": 0o600, "cert.pem": 0o600, "key.pem": 0o600}


@posix_only
def test_a_copy_that_others_can_read_gets_a_warning(certificates):
    certificates.chmod(0o755)
    (certificates / "key.pem").chmod(0o644)
    with pytest.warns(InputWarning, match="chmod 600"):
        security(certificates)


def test_they_are_never_overwritten(tmp_path):
    assert hddss_command("certificates", tmp_path).exit_code == 0
    before = file_contents(tmp_path)
    again = hddss_command("certificates", tmp_path)
    assert (again.exit_code, file_contents(tmp_path)) == (2, before)
    assert "name another folder" in again.output


def test_a_missing_file_or_a_foreign_key_is_named(certificates, tmp_path):
    (certificates / "key.pem").unlink()
    with pytest.raises(InputError, match=r"has no key\.pem"):
        security(certificates)
    make_certificates(tmp_path / "other")
    shutil.copy(tmp_path / "other" / "key.pem", certificates)
    with pytest.raises(InputError, match="from two sets"):
        security(certificates)
