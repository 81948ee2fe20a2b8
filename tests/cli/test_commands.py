import io
import json
import socket
import subprocess
import sys
from types import SimpleNamespace

import pytest

from app.cli.main import main
from tests.support.scenarios import COST, cheap_first_hour
from tests.support.servers import postgres_database


@pytest.fixture
def flexop(monkeypatch, capsys, tmp_path):
    """Runs the command in this process. Any exception but an exit fails the test, as it would be a traceback."""
    monkeypatch.chdir(tmp_path)

    def run(*arguments, stdin=None, **environment):
        monkeypatch.setattr(sys, "argv", ["flexop", *arguments])
        monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(json.dumps(stdin).encode())))
        for name, value in environment.items():
            monkeypatch.setenv(name, value)
        with pytest.raises(SystemExit) as ending:
            main()
        out, err = capsys.readouterr()
        return SimpleNamespace(status=ending.value.code, out=out, err=err)

    return run


def test_plan_prints_json(flexop):
    assert json.loads(flexop("plan", "-", "--json", stdin=cheap_first_hour()).out)["cost"] == pytest.approx(COST)


def test_plan_names_a_bad_html_path_and_never_overwrites_its_scenario(flexop, tmp_path):
    (scenario := tmp_path / "home.json").write_text(json.dumps(cheap_first_hour()))
    causes = {"./home.json": "is the scenario itself", "missing/a.html": "be written", "a" * 300: "be written"}
    for out, cause in causes.items():
        done = flexop("plan", "home.json", "--html", out)
        assert (done.status, cause in " ".join(done.err.split())) == (2, True)
    assert json.loads(scenario.read_text()) == cheap_first_hour()


def test_plan_prints_a_table_in_local_time_with_names_as_typed(flexop):
    scenario = cheap_first_hour()
    scenario["sites"][0] |= {"id": "[/bold]:smile:", "timezone": "Europe/Oslo"}
    lines = [line.split() for line in flexop("plan", "-", stdin=scenario).out.splitlines()]
    assert ["2026-01-05", "17:00+01:00", "6.00", "2.00", "4.00", "4.00"] in lines
    assert ["[/bold]:smile:", "battery", "battery", "4.00"] in lines
    assert ["[/bold]:smile:", "0.60", "1.60", "1.00", "EUR"] in lines


def test_no_name_reverses_the_text_around_it(flexop):
    scenario = cheap_first_hour()
    scenario["sites"][0] |= {"id": "a\u202eb", "import_limit_kw": 1}
    flexop("keys", "create", "--role=admin", "--name=a\u202eb")
    for out in (flexop("plan", "-", stdin=scenario).out, flexop("keys", "list").out):
        assert ("a\\u202eb" in out, "\u202e" in out) == (True, False)


def test_a_degraded_plan_is_still_a_success(flexop):
    scenario = cheap_first_hour()
    scenario["sites"][0]["import_limit_kw"] = 1
    done = flexop("plan", "-", stdin=scenario)
    assert done.status == 0
    assert "The plan is degraded.\nNot met (overload)" in done.out


def test_plan_loads_nothing_of_the_service(tmp_path):
    (tmp_path / "scenario.json").write_text(json.dumps(cheap_first_hour()))
    command = [sys.executable, "-X", "importtime", "-c", "from app.cli.main import main; main()"]
    done = subprocess.run([*command, "plan", "scenario.json"], cwd=tmp_path, capture_output=True, text=True, check=True)
    loaded = {line.rpartition("|")[2].strip().partition(".")[0] for line in done.stderr.splitlines()}
    assert "highspy" in loaded
    assert not loaded & {"sqlalchemy", "fastapi", "celery", "httpx", "cvxpy", "scipy", "pandas", "holidays", "yaml"}


@pytest.mark.parametrize(
    ("command", "environment", "words"),
    [
        ("plan absent.json", {}, "absent.json: No such file"),
        ("plan .", {}, "Is a directory"),
        ("plan -", {}, "must be an object"),
        ("keys create --role device", {}, "required for a device key"),
        ("keys create --role admin --organisation=", {}, "organisation:"),
        ("keys create --role admin --organisation=\udcff", {}, "organisation:"),
        ("keys list --organisation nobody", {}, "'nobody' is unknown"),
        ("worker", {}, "FLEXOP_BROKER_URL: is not set"),
        ("serve", {"FLEXOP_MAX_PERIODS": "many"}, "FLEXOP_MAX_PERIODS: must be a valid integer"),
        ("migrate", {"FLEXOP_DATA_DIR": f"{__file__}/data"}, "FLEXOP_DATA_DIR: cannot use"),
    ],
)
def test_mistakes_get_a_plain_message(flexop, command, environment, words):
    done = flexop(*command.split(), **environment)
    assert (done.status, done.out) == (2, "")
    assert words in done.err


def test_a_port_in_use_and_servers_that_do_not_answer_are_named(flexop):
    with socket.create_server(("127.0.0.1", 0)) as taken, socket.socket() as deaf:
        assert "already in use; choose another --port" in flexop("serve", f"--port={taken.getsockname()[1]}").err
        deaf.bind(("127.0.0.1", 0))
        address = f"me:hush@127.0.0.1:{deaf.getsockname()[1]}"
        database = flexop("migrate", FLEXOP_DATABASE_URL=f"postgresql://{address}/flexop").err
        broker = flexop("worker", FLEXOP_BROKER_URL=f"redis://{address}/0").err
    assert "FLEXOP_DATABASE_URL: cannot use the database" in database
    assert "FLEXOP_BROKER_URL: cannot use the broker" in broker
    assert "hush" not in database + broker


def test_postgres_is_migrated_only_when_asked(flexop):
    with postgres_database() as url:
        assert "run `flexop migrate`" in flexop("serve", "--port=0", FLEXOP_DATABASE_URL=url).err
        assert [flexop("migrate").status, flexop("keys", "create", "--role=admin").status] == [0, 0]


def test_keys_are_created_listed_and_revoked(flexop):
    secret = flexop("keys", "create", "--role=device", "--site=[red]home", "--organisation=acme").out
    assert secret.startswith("flexop_")
    assert secret == secret.split()[0] + "\n"

    def listed():
        return flexop("keys", "list", "--organisation=acme").out.splitlines()[1].split()

    key_id, role, site, created = listed()
    assert (role, site) == ("device", "[red]home")
    assert "there is no key '\\udcff'" in flexop("keys", "revoke", "\udcff", "--organisation=acme").err
    assert flexop("keys", "revoke", key_id, "--organisation=acme").status == 0
    assert listed()[4] >= created
