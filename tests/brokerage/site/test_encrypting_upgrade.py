SECRET, SEED = "MADEUPSECRETMADEUPSECRETMADEUP23", "5eed" * 20
ENROL_UNENCRYPTED = f"""
from brokerage.access.users import create_user
user = create_user("sam@example.com")
Authenticator.objects.create(user=user, type="totp", data={{"secret": "{SECRET}"}})
Authenticator.objects.create(user=user, type="recovery_codes", data={{"seed": "{SEED}", "used_mask": 5}})
"""
READ = """
from allauth.mfa.utils import decrypt
app, codes = Authenticator.objects.order_by("pk").values_list("data", flat=True)
print(decrypt(app["secret"]), decrypt(codes["seed"]), codes["used_mask"])
"""


def shell(site, code, **variables):
    return site.output("shell", "--verbosity=0", f"--command={code}", **variables)


def test_secrets_stored_unencrypted_survive_the_upgrade_a_backup_and_going_back(install, tmp_path):
    site, key = install(), {"SECRET_KEY": "a made-up key"}
    site.output("migrate")
    site.output("migrate", "access", "zero")
    shell(site, ENROL_UNENCRYPTED)
    site.output("migrate", **key)
    files = b"".join(path.read_bytes() for path in site.data_dir.iterdir())
    assert (SECRET.encode() in files, SEED.encode() in files) == (False, False)

    site.output("backup", tmp_path / "backup.tar.gz")
    elsewhere = install()
    elsewhere.output("restore", tmp_path / "backup.tar.gz")
    assert "no key here decrypts the authenticator of sam@example.com" in elsewhere.run("migrate").stderr
    assert shell(elsewhere, READ, **key) == f"{SECRET} {SEED} 5"

    site.output("migrate", "access", "zero", **key)
    assert shell(site, "print(Authenticator.objects.get(type='totp').data['secret'])") == SECRET
