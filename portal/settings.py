"""Django settings. Operators change them through the environment: see docs/deployment.md."""

import os
from pathlib import Path
from typing import Any
from urllib.parse import urlsplit

import dj_database_url
from csp.constants import NONCE, NONE, SELF
from django.core.exceptions import ImproperlyConfigured

from portal import environment, language_settings


def _text(name: str, default: str = "") -> str:
    return os.environ.get(f"IONOWATCH_{name}", default).strip()


def _number(name: str, default: int) -> int:
    text = _text(name) or str(default)
    if not (text.isascii() and text.isdigit()):
        raise ImproperlyConfigured(f"IONOWATCH_{name} must be a whole number, not {text!r}")
    return int(text)


def _choice(name: str, choices: tuple[str, ...], default: str) -> str:
    text = _text(name).lower() or default
    if text not in choices:
        listed = ", ".join(choices)
        raise ImproperlyConfigured(f"IONOWATCH_{name} must be one of {listed}, not {text!r}")
    return text


def _flag(name: str, default: bool = False) -> bool:
    yes, no = ("true", "yes", "on", "1"), ("false", "no", "off", "0")
    return _choice(name, yes + no, str(default).lower()) in yes


def _words(name: str) -> list[str]:
    return _text(name).replace(",", " ").split()


PACKAGE_DIR = Path(__file__).resolve().parent
# A wheel carries templates and static files inside the package; a checkout keeps them beside it.
ASSETS_DIR = PACKAGE_DIR if (PACKAGE_DIR / "templates").is_dir() else PACKAGE_DIR.parent
DATA_DIR = environment.data_dir()

# The product

# The address that users reach the portal by, for links in messages. `https` turns TLS-only on.
SITE_URL = _text("SITE_URL", "http://127.0.0.1:8000").rstrip("/")
# An hourly network's newest file is up to an hour old, plus the time that it takes to arrive.
STALE_AFTER_S = _number("STALE_AFTER_S", 4800)
# A folder that `demo --replay` has made holds its clock, and stays a replay whatever opens it.
REPLAY_CLOCK = DATA_DIR / "replay-clock" if (DATA_DIR / "replay-clock").exists() else None
TILE_URL = _text("TILE_URL")
TILE_ATTRIBUTION = _text("TILE_ATTRIBUTION")
ANONYMOUS_REQUESTS_PER_MINUTE = _number("ANONYMOUS_REQUESTS_PER_MINUTE", 1200)
USER_REQUESTS_PER_MINUTE = _number("USER_REQUESTS_PER_MINUTE", 12000)
TRUSTED_PROXIES = _number("TRUSTED_PROXIES", 0)
METRICS_TOKEN = _text("METRICS_TOKEN")
# Whether webhooks and other addresses that users type may lead into the server's own network.
ALLOW_PRIVATE_ADDRESSES = _flag("ALLOW_PRIVATE_ADDRESSES")
# NOAA SWPC's json/ folder, for the planner's optional solar wind and OVATION. Blank is off.
SPACE_WEATHER_URL = _text("SPACE_WEATHER_URL")
SIGN_UP = _flag("SIGN_UP", True)
WATCHES_PER_USER = _number("WATCHES_PER_USER", 50)
CHANNELS_PER_USER = _number("CHANNELS_PER_USER", 10)
# Devices that may take Web Push without an account. 0 takes no new ones.
PUSH_DEVICES = _number("PUSH_DEVICES", 20000)

# Languages

LOCALE_PATHS = [*filter(None, [_text("LOCALE_DIR")]), str(PACKAGE_DIR / "locale")]
LANGUAGES = language_settings.languages(_text("LOCALE_DIR"))
# For a visitor whose browser asks for none of them. Commands and logs stay in LANGUAGE_CODE.
[DEFAULT_LANGUAGE] = language_settings.among(LANGUAGES, "LANGUAGE", [_text("LANGUAGE") or "en"])
CAP_LANGUAGES = language_settings.among(
    LANGUAGES, "CAP_LANGUAGES", _words("CAP_LANGUAGES") or [DEFAULT_LANGUAGE]
)
_reviewed = language_settings.among(LANGUAGES, "REVIEWED_LANGUAGES", _words("REVIEWED_LANGUAGES"))
MACHINE_TRANSLATED_LANGUAGES = sorted(set(language_settings.SHIPPED) - {"en", *_reviewed})
FORMAT_MODULE_PATH = "portal.core.formats"

# Mail

EMAIL_HOST = _text("SMTP_HOST")
EMAIL_PORT = _number("SMTP_PORT", 587)
EMAIL_HOST_USER = _text("SMTP_USER")
EMAIL_HOST_PASSWORD = _text("SMTP_PASSWORD")
# A password never travels in the clear unless the operator says so.
_usual_security = {465: "tls", 587: "starttls"}.get(
    EMAIL_PORT, "starttls" if EMAIL_HOST_USER else "none"
)
_security = _choice("SMTP_SECURITY", ("starttls", "tls", "none"), _usual_security)
EMAIL_USE_TLS, EMAIL_USE_SSL = _security == "starttls", _security == "tls"
EMAIL_TIMEOUT = 15
EMAIL_BACKEND = (
    "django.core.mail.backends.smtp.EmailBackend"
    if EMAIL_HOST and not REPLAY_CLOCK
    else "alerts.accounts.outbox.OutboxBackend"
)
_site_host = urlsplit(SITE_URL).hostname or "localhost"
MAIL_DOMAIN = _site_host if _site_host[-1].isalpha() and ":" not in _site_host else "localhost"
DEFAULT_FROM_EMAIL = SERVER_EMAIL = _text("MAIL_FROM") or f"Ionowatch <ionowatch@{MAIL_DOMAIN}>"

# Django

SECRET_KEY = environment.secret_key()
DEBUG = _flag("DEBUG")
ALLOWED_HOSTS = ["localhost", "127.0.0.1", "[::1]", _site_host, *_words("ALLOWED_HOSTS")]
ROOT_URLCONF = "portal.urls"
WSGI_APPLICATION = "portal.wsgi.application"
DEFAULT_AUTO_FIELD = "django.db.models.BigAutoField"
LANGUAGE_CODE = "en"
TIME_ZONE = "UTC"
USE_I18N = True
USE_TZ = True

INSTALLED_APPS = [
    "portal.core",
    "portal.stations",
    "portal.ingest",
    "portal.products",
    "portal.geomagnetic",
    "portal.skill",
    "portal.tec",
    "portal.rtk",
    "portal.evidence",
    "portal.places",
    "portal.branding",
    "portal.structures",
    "portal.harvest",
    "portal.streams",
    "portal.administration",
    "portal.operations",
    "portal.demo",
    "alerts.accounts",
    "alerts.lookup",
    "alerts.proof",
    "alerts.watches",
    "alerts.push",
    "alerts.widget",
    "alerts.planner",
    "alerts.ogc",
    "django.contrib.admin",
    "django.contrib.auth",
    "django.contrib.contenttypes",
    "django.contrib.sessions",
    "django.contrib.messages",
    "django.contrib.staticfiles",
    "django.contrib.gis",
    "corsheaders",
    "django_filters",
    "drf_spectacular",
    "drf_spectacular_sidecar",
    "leaflet",
    "rest_framework",
    "rest_framework_gis",
]

MIDDLEWARE = [
    "django.middleware.security.SecurityMiddleware",
    "portal.core.middleware.CompressionMiddleware",
    "whitenoise.middleware.WhiteNoiseMiddleware",
    "portal.demo.labels.ReplayMiddleware",
    "portal.core.middleware.PolicyMiddleware",
    "portal.core.cors.ReadingCorsMiddleware",
    "django.contrib.sessions.middleware.SessionMiddleware",
    "portal.core.languages.LanguageMiddleware",
    "django.middleware.common.CommonMiddleware",
    "django.middleware.csrf.CsrfViewMiddleware",
    "django.contrib.auth.middleware.AuthenticationMiddleware",
    "django.contrib.messages.middleware.MessageMiddleware",
    "django.middleware.clickjacking.XFrameOptionsMiddleware",
    "portal.core.middleware.InputErrorMiddleware",
]

TEMPLATES = [
    {
        "BACKEND": "django.template.backends.django.DjangoTemplates",
        "DIRS": [ASSETS_DIR / "templates"],
        "APP_DIRS": True,
        "OPTIONS": {
            "builtins": ["django.templatetags.static", "portal.core.templatetags.ionowatch"],
            "context_processors": [
                "django.template.context_processors.request",
                "django.contrib.auth.context_processors.auth",
                "django.contrib.messages.context_processors.messages",
                "portal.core.languages.page_context",
                "portal.stations.selection.page_context",
                "portal.demo.labels.page_context",
                "portal.branding.context.page_context",
            ],
        },
    }
]

DATABASES = {
    "default": dj_database_url.parse(
        environment.database_url(),
        engine="django.contrib.gis.db.backends.postgis",
        conn_max_age=600,
        conn_health_checks=True,
    )
}
# Only the statements of `portal.core.rows` are prepared: the ORM's hold their values as text.
DATABASES["default"].setdefault("OPTIONS", {}).setdefault("prepare_threshold", 1)

STATIC_URL = "/static/"
STATICFILES_DIRS = [ASSETS_DIR / "static"]
# Files are served from where their packages keep them, so there is no collect step to forget.
WHITENOISE_USE_FINDERS = True
WHITENOISE_MAX_AGE = 3600
MEDIA_ROOT = DATA_DIR / "files"
STORAGES: dict[str, dict[str, Any]] = {
    "default": {"BACKEND": "portal.core.storage.AtomicFileStorage"},
    "staticfiles": {"BACKEND": "django.contrib.staticfiles.storage.StaticFilesStorage"},
}
if _text("S3_BUCKET"):
    from botocore.config import Config

    # Many stores other than Amazon's refuse the checksum trailers that boto3 adds by default.
    os.environ.setdefault("AWS_REQUEST_CHECKSUM_CALCULATION", "when_required")
    os.environ.setdefault("AWS_RESPONSE_CHECKSUM_VALIDATION", "when_required")
    # boto3's own patience would let a silent server hold a request for five minutes.
    os.environ.setdefault("AWS_RETRY_MODE", "standard")
    STORAGES["default"] = {
        "BACKEND": "storages.backends.s3.S3Storage",
        "OPTIONS": {
            "bucket_name": _text("S3_BUCKET"),
            "endpoint_url": _text("S3_URL") or None,
            "client_config": Config(connect_timeout=5, read_timeout=20),
        },
    }
DATA_UPLOAD_MAX_NUMBER_FILES = 1000

AUTHENTICATION_BACKENDS = ["alerts.accounts.logins.ThrottledBackend"]
PASSWORD_RESET_TIMEOUT = 24 * 3600  # also for links that confirm an address
LOGIN_URL = "login"
LOGIN_REDIRECT_URL = LOGOUT_REDIRECT_URL = "/"
AUTH_PASSWORD_VALIDATORS = [
    {"NAME": f"django.contrib.auth.password_validation.{name}Validator"}
    for name in ("UserAttributeSimilarity", "MinimumLength", "CommonPassword", "NumericPassword")
]

LOGGING = {
    "version": 1,
    "disable_existing_loggers": False,
    "formatters": {"line": {"format": "%(asctime)s %(levelname)s %(name)s: %(message)s"}},
    "handlers": {"stderr": {"class": "logging.StreamHandler", "formatter": "line"}},
    "root": {"handlers": ["stderr"], "level": _text("LOG_LEVEL", "WARNING").upper()},
    "loggers": {"django.request": {"level": "ERROR"}},
}

# Security

if SITE_URL.startswith("https://"):
    SECURE_PROXY_SSL_HEADER = ("HTTP_X_FORWARDED_PROTO", "https")
    SECURE_SSL_REDIRECT = SESSION_COOKIE_SECURE = CSRF_COOKIE_SECURE = True
    SECURE_HSTS_SECONDS = 31_536_000
    SECURE_HSTS_INCLUDE_SUBDOMAINS = SECURE_HSTS_PRELOAD = True
    CSRF_TRUSTED_ORIGINS = [SITE_URL]
    # Probes and monitors come from inside, past the proxy that ends TLS.
    SECURE_REDIRECT_EXEMPT = [r"^(health|metrics)/?$"]

# GDAL before 3.9 may open a file or a URL that is given as a spatial reference. No text from a user
# reaches GDAL here: positions come in as two numbers, and the admin cannot filter by geometry.
SILENCED_SYSTEM_CHECKS = ["gis.W001"]

_tile_origin = "://".join(urlsplit(TILE_URL.replace("{s}", "*"))[:2]) if TILE_URL else SELF
CONTENT_SECURITY_POLICY = {
    "DIRECTIVES": {
        "default-src": [SELF],
        "script-src": [SELF, NONCE],
        # Leaflet, the API browser and plots in SVG all position things with style attributes.
        "style-src": [SELF, "'unsafe-inline'"],
        "img-src": [SELF, "data:", _tile_origin],
        "object-src": [NONE],
        "base-uri": [NONE],
        "form-action": [SELF],
        "frame-ancestors": [NONE],
    }
}

# API

# Any site's pages may read what an anonymous visitor may, and nothing else.
CORS_URLS_REGEX = r"^/api/v1/"
CORS_ALLOW_ALL_ORIGINS = True
CORS_ALLOW_METHODS = ["GET", "HEAD", "OPTIONS"]
CORS_ALLOW_HEADERS = ["accept", "content-type", "if-none-match"]
CORS_EXPOSE_HEADERS = ["X-Ionowatch-Simulated", "X-Ionowatch-Replay", "ETag", "Link", "Retry-After"]

REST_FRAMEWORK = {
    "DEFAULT_AUTHENTICATION_CLASSES": [
        "alerts.accounts.authentication.BasicAuthentication",
        "alerts.accounts.authentication.TokenAuthentication",
        "rest_framework.authentication.SessionAuthentication",
    ],
    "DEFAULT_PERMISSION_CLASSES": ["rest_framework.permissions.IsAuthenticatedOrReadOnly"],
    "DEFAULT_RENDERER_CLASSES": [
        "portal.stations.labelling.LabelledJSONRenderer",
        "portal.core.renderers.BrowsableRenderer",
    ],
    "DEFAULT_FILTER_BACKENDS": ["django_filters.rest_framework.DjangoFilterBackend"],
    "DEFAULT_PAGINATION_CLASS": "portal.core.api.Pagination",
    "DEFAULT_THROTTLE_CLASSES": ["portal.core.throttling.MinuteThrottle"],
    "DEFAULT_SCHEMA_CLASS": "drf_spectacular.openapi.AutoSchema",
    "EXCEPTION_HANDLER": "portal.core.api.handle_exception",
    "NUM_PROXIES": TRUSTED_PROXIES,
}
SPECTACULAR_SETTINGS = {
    "TITLE": "Ionowatch API",
    "DESCRIPTION": (
        "Is the ionosphere spoiling GNSS positions, where, and through which satellites? "
        "Missing or stale data is `unknown`, never `quiet`. Every JSON reply says whether it is "
        "`simulated`."
    ),
    "VERSION": "1",
    "SCHEMA_PATH_PREFIX": "/api/v1",
    "COMPONENT_SPLIT_REQUEST": True,
    "SERVE_INCLUDE_SCHEMA": False,
    "SWAGGER_UI_DIST": "SIDECAR",
    "SWAGGER_UI_FAVICON_HREF": "SIDECAR",
    "SWAGGER_UI_SETTINGS": {"deepLinking": True, "validatorUrl": None},
}

# Celery only wakes workers; the job table says what is to be done (portal/core/jobs.py).

CELERY_BROKER_URL = environment.broker_url()
CELERY_BROKER_CONNECTION_MAX_RETRIES = None
CELERY_BROKER_CONNECTION_RETRY_ON_STARTUP = True
CELERY_BROKER_TRANSPORT_OPTIONS = {"socket_connect_timeout": 2}
# Celery would open a database connection for each task, and most tasks are short.
CELERY_DB_REUSE_MAX = 200
CELERY_TASK_DEFAULT_QUEUE = "default"
CELERY_TASK_IGNORE_RESULT = True
CELERY_TASK_TIME_LIMIT = 1800
CELERY_WORKER_HIJACK_ROOT_LOGGER = False
CELERY_WORKER_MAX_MEMORY_PER_CHILD = 1_000_000  # kilobytes
CELERY_WORKER_PREFETCH_MULTIPLIER = 1
