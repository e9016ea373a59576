"""Where a portal keeps its data and finds its services. Needs no Django, so settings can ask."""

import hashlib
import os
import re
import secrets
import sys
import tempfile
from pathlib import Path
from urllib.parse import parse_qsl, quote, urlencode

DATA_DIR_VARIABLE = "IONOWATCH_DATA_DIR"
SECRET_KEY_FILE = "secret-key"
LOGIN_KEYS_FILE = "login-keys"
LOGIN_KEYS_VARIABLE = "IONOWATCH_LOGIN_KEYS"
DATABASE_NAME = "ionowatch"
DATABASE_SOCKET = "database/.s.PGSQL.5432"
BROKER_SOCKET = "broker/valkey.sock"

# A socket's whole path must fit in 104 bytes, and pass unchanged through several URL parsers.
_FIT_FOR_SOCKETS = re.compile(r"[\w./-]{1,75}", re.ASCII)


def checkout() -> Path | None:
    """The source tree that this code runs from, or None when it is an installed copy."""
    root = Path(__file__).resolve().parents[1]
    return root if (root / "manage.py").is_file() and (root / "run").is_file() else None


def default_data_dir() -> Path:
    """`data/` in a checkout, else the user's own data directory."""
    if root := checkout():
        return root / "data"
    if sys.platform == "darwin":
        return Path.home() / "Library/Application Support/ionowatch"
    return Path(os.environ.get("XDG_DATA_HOME") or Path.home() / ".local/share") / "ionowatch"


def data_dir() -> Path:
    """The data folder, absolute. It need not exist yet."""
    return Path(os.environ.get(DATA_DIR_VARIABLE) or default_data_dir()).expanduser().resolve()


def socket_dir() -> Path:
    """The data folder as clients name it in socket paths: itself, or a short link to it."""
    folder = data_dir()
    if _FIT_FOR_SOCKETS.fullmatch(str(folder)):
        return folder
    # Not $TMPDIR, which may itself be deep and may differ between two commands.
    return Path(f"/tmp/ionowatch-{os.geteuid()}") / hashlib.sha256(bytes(folder)).hexdigest()[:16]


def secret_key() -> str:
    """SECRET_KEY, else a key that is generated once and kept in the data folder."""
    if key := os.environ.get("SECRET_KEY"):
        return key
    path = data_dir() / SECRET_KEY_FILE
    if not path.exists():
        path.parent.mkdir(mode=0o700, parents=True, exist_ok=True)
        write_secret(path, secrets.token_urlsafe(50), replace=False)
    return path.read_text().strip()


def given_login_keys() -> list[str]:
    """The keys in IONOWATCH_LOGIN_KEYS."""
    return os.environ.get(LOGIN_KEYS_VARIABLE, "").replace(",", " ").split()


def login_keys() -> list[str]:
    """The keys of stored logins: the first encrypts, and all decrypt.

    The secret key comes last. Every machine has it already, so it serves until another is made.
    """
    path = data_dir() / LOGIN_KEYS_FILE
    kept = path.read_text().splitlines() if path.exists() else []
    # A file that this machine alone may have must not come before a key that all of them share.
    own = [*kept, secret_key()] if keeps_login_keys() else [secret_key(), *kept]
    return list(dict.fromkeys(filter(None, [*given_login_keys(), *own])))


def keeps_login_keys() -> bool:
    """Whether the data folder decides the key, as it can where all roles share that folder."""
    shares_folder = uses_private_database() or not os.environ.get("SECRET_KEY")
    return shares_folder and not given_login_keys()


def write_login_keys(keys: list[str]) -> None:
    write_secret(data_dir() / LOGIN_KEYS_FILE, "\n".join(keys))


def write_secret(path: Path, text: str, *, replace: bool = True) -> None:
    """Writes a line that only its owner can read. No reader ever sees half of it."""
    handle, draft = tempfile.mkstemp(dir=path.parent, prefix=".secret-")
    try:
        with os.fdopen(handle, "w") as file:
            file.write(f"{text}\n")
            file.flush()
            os.fsync(handle)
        # Unlike a rename, a link fails where another process came first.
        (os.replace if replace else os.link)(draft, path)
    except FileExistsError:
        pass
    finally:
        Path(draft).unlink(missing_ok=True)


def uses_private_database() -> bool:
    return not os.environ.get("DATABASE_URL")


def uses_private_broker() -> bool:
    return not os.environ.get("BROKER_URL")


def database_url() -> str:
    """DATABASE_URL, else the private server's socket; in the form that libpq reads."""
    if url := os.environ.get("DATABASE_URL"):
        return re.sub(r"^(postgis|pgsql)://", "postgresql://", url)
    host = quote(str((socket_dir() / DATABASE_SOCKET).parent), safe="")
    return f"postgresql://{DATABASE_NAME}@{host}:5432/{DATABASE_NAME}"


def broker_url() -> str:
    """BROKER_URL, else the private server's socket; in the form that Celery reads."""
    url = os.environ.get("BROKER_URL") or f"unix://{socket_dir() / BROKER_SOCKET}"
    url = re.sub(r"^valkey", "redis", url)
    if url.startswith("unix://"):
        return re.sub(r"([?&])db=", r"\1virtual_host=", url.replace("unix", "redis+socket", 1))
    return _verifying(url) if url.startswith("rediss://") else url


def _verifying(url: str) -> str:
    """Celery checks no certificate unless the address says so, in words that redis-py reads too."""
    address, _, query = url.partition("?")
    options = dict(parse_qsl(query))
    demand = options.get("ssl_cert_reqs", "required").lower().removeprefix("cert_")
    options["ssl_cert_reqs"] = demand
    options.setdefault("ssl_check_hostname", "false" if demand == "none" else "true")
    return f"{address}?{urlencode(options)}"


def redis_url() -> str:
    """The broker's address in the form that redis-py and Django's cache read."""
    return re.sub(r"^redis\+socket", "unix", broker_url()).replace("virtual_host=", "db=")
