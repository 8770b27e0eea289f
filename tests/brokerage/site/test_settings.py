from brokerage.site.secret_key import kept_secret_key


def test_starting_up_creates_nothing_and_a_command_before_migrate_says_so(install):
    site = install()
    done = site.run("add_staff", "sam@example.com", "--role=officer")
    assert "run the `migrate` command first" in done.stderr
    assert "Traceback" not in done.stderr
    assert done.returncode == 1
    assert not site.data_dir.exists()


def test_the_deployment_check_is_clean_with_three_variables(install):
    variables = {"DEBUG": "false", "SECRET_KEY": "0123456789" * 5, "ALLOWED_HOSTS": "complaints.example.com"}
    done = install().run("check", "--deploy", **variables)
    # Which fonts are installed is the machine's affair, and has its own tests.
    lacks_only_fonts = "disputes.W020" in done.stderr and "identified 1 issue (0 silenced)" in done.stderr
    assert done.returncode == 0 and ("no issues (0 silenced)" in done.stdout or lacks_only_fonts)


def test_a_generated_key_is_private_kept_and_not_shared(tmp_path):
    key = kept_secret_key(tmp_path / "one")
    kept_secret_key.cache_clear()
    assert key == kept_secret_key(tmp_path / "one") != kept_secret_key(tmp_path / "two")
    assert [path.stat().st_mode & 0o777 for path in (tmp_path / "one").iterdir()] == [0o600]
