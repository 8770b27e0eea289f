"""Embedded by default; DATABASE_URL, CELERY_BROKER_URL and EMAIL_URL switch in real services.

Loading this module creates no file and opens no connection. docs/deployment.md lists the variables.
"""

from pathlib import Path
from typing import Any
from urllib.parse import urlsplit

import environ
from django.utils.functional import lazy

from brokerage.site.secret_key import kept_secret_key
from brokerage.site.task_settings import *  # noqa: F403
from brokerage.site.task_settings import CELERY_BROKER_URL

env = environ.Env()

# Folders

PROJECT_DIR = Path(__file__).resolve().parents[2]
# A wheel carries the checkout's templates/ and fixtures/ inside the package.
_bundled = PROJECT_DIR / "brokerage" / "bundled"
_resources = _bundled if _bundled.is_dir() else PROJECT_DIR
FIXTURES_DIR = _resources / "fixtures"
TEMPLATES_DIR = _resources / "templates"
DATA_DIR = Path(env.str("DATA_DIR", default="") or "data").expanduser().resolve()
MEDIA_ROOT = DATA_DIR
FILE_UPLOAD_PERMISSIONS = 0o600

# Address and transport security

DEBUG = env.bool("DEBUG", default=False)
SECRET_KEY = env.str("SECRET_KEY", default="") or lazy(kept_secret_key, str)(DATA_DIR)

LOOPBACK_URL = "http://127.0.0.1:8000"
_hosts = [host.strip() for host in env.list("ALLOWED_HOSTS", default=[])]
_public_url = f"https://{_hosts[0].lstrip('.').replace('*', 'localhost')}" if _hosts else LOOPBACK_URL
SITE_URL = (env.str("SITE_URL", default="") or _public_url).rstrip("/")
ALLOWED_HOSTS = _hosts or [urlsplit(SITE_URL).hostname, "127.0.0.1", "localhost", "[::1]"]
CSRF_TRUSTED_ORIGINS = [SITE_URL]

_https = SITE_URL.startswith("https://")
SECURE_SSL_REDIRECT = SESSION_COOKIE_SECURE = CSRF_COOKIE_SECURE = _https
SECURE_REDIRECT_EXEMPT = [r"^health/$"]
SECURE_HSTS_SECONDS = env.int("HSTS_SECONDS", default=365 * 24 * 3600) if _https else 0
SECURE_HSTS_INCLUDE_SUBDOMAINS = SECURE_HSTS_PRELOAD = _https
ALLAUTH_TRUSTED_PROXY_COUNT = env.int("TRUSTED_PROXIES", default=0)
SECURE_PROXY_SSL_HEADER = ("HTTP_X_FORWARDED_PROTO", "https") if ALLAUTH_TRUSTED_PROXY_COUNT else None
CONTENT_SECURITY_POLICY = {
    "DIRECTIVES": {
        "default-src": ["'self'"],
        "script-src": ["'self'"],
        "style-src": ["'self'"],
        "img-src": ["'self'", "data:"],
        "object-src": ["'none'"],
        "base-uri": ["'none'"],
        "form-action": ["'self'"],
        "frame-ancestors": ["'none'"],
    }
}

# Django

INSTALLED_APPS = [
    "unfold",
    "unfold.contrib.filters",
    "brokerage.site.late_admin.LateAdminConfig",
    "django.contrib.auth",
    "django.contrib.contenttypes",
    "django.contrib.sessions",
    "django.contrib.messages",
    "django.contrib.staticfiles",
    "allauth",
    "allauth.account",
    "allauth.mfa",
    "allauth.socialaccount",
    "allauth.socialaccount.providers.openid_connect",
    "csp",
    "django_filters",
    "django_fsm",
    "rest_framework",
    "drf_spectacular",
    "drf_spectacular_sidecar",
    "brokerage",
    "brokerage.access",
    "ledger",
    "disputes",
]
MIDDLEWARE = [
    "csp.middleware.CSPMiddleware",
    "brokerage.access.content_policy.AdminPolicyMiddleware",
    "django.middleware.security.SecurityMiddleware",
    "whitenoise.middleware.WhiteNoiseMiddleware",
    "django.contrib.sessions.middleware.SessionMiddleware",
    "django.middleware.locale.LocaleMiddleware",
    "brokerage.site.admin_language.AdminInEnglishMiddleware",
    "django.middleware.common.CommonMiddleware",
    "django.middleware.csrf.CsrfViewMiddleware",
    "django.contrib.auth.middleware.AuthenticationMiddleware",
    "django.contrib.messages.middleware.MessageMiddleware",
    "django.middleware.clickjacking.XFrameOptionsMiddleware",
    "allauth.account.middleware.AccountMiddleware",
    "brokerage.access.body_caps.BodyCapMiddleware",
    "brokerage.access.second_factor.SecondFactorMiddleware",
]
LARGE_BODIES = "disputes.large_bodies.ROUTES"
ROOT_URLCONF = "brokerage.site.urls"
WSGI_APPLICATION = "brokerage.site.wsgi.application"
TEMPLATES = [
    {
        "BACKEND": "django.template.backends.django.DjangoTemplates",
        "DIRS": [TEMPLATES_DIR],
        "APP_DIRS": True,
        "OPTIONS": {
            "context_processors": [
                "django.template.context_processors.request",
                "django.contrib.auth.context_processors.auth",
                "django.contrib.messages.context_processors.messages",
                "disputes.personal_area.branding.broker",
            ],
            "libraries": {"area": "disputes.personal_area.filters"},
        },
    }
]
STATIC_URL = "/static/"
WHITENOISE_USE_FINDERS = True  # straight from the packages, so there is no collectstatic step

LANGUAGE_CODE = "en"
LANGUAGES = [("en", "English"), ("es", "Español"), ("fr", "Français")]
LOCALE_PATHS = [PROJECT_DIR / "disputes" / "locale", PROJECT_DIR / "disputes" / "personal_area" / "locale"]
TIME_ZONE = "UTC"
USE_TZ = True

# Database

DATABASE_URL = env.str("DATABASE_URL", default="")
_database: dict[str, Any] = (
    env.db_url_config(DATABASE_URL)
    if DATABASE_URL
    else {"ENGINE": "django.db.backends.sqlite3", "NAME": str(DATA_DIR / "tickcourt.sqlite3")}
)
if _database["ENGINE"].endswith("sqlite3"):
    # SQLite ignores row locks. Immediate transactions make writers queue instead, and WAL lets readers pass them.
    _database["OPTIONS"] = {
        "transaction_mode": "IMMEDIATE",
        "timeout": 120,
        "init_command": "PRAGMA journal_mode=WAL; PRAGMA synchronous=FULL",
    }
else:
    _database["OPTIONS"] = {"connect_timeout": 10, **_database.get("OPTIONS", {})}
DATABASES = {"default": _database}
DEFAULT_AUTO_FIELD = "django.db.models.BigAutoField"
# Rate limits count here, so every process must see it, and it must not drop live entries to make room.
CACHES: dict[str, dict[str, Any]] = {
    "default": {
        "BACKEND": "django.core.cache.backends.db.DatabaseCache",
        "LOCATION": "tickcourt_cache",
        "OPTIONS": {"MAX_ENTRIES": 100_000},
    }
}

# Mail

EMAIL_URL = env.str("EMAIL_URL", default="")
EMAIL_BACKEND = "brokerage.operations.mail_files.EmailBackend"
if EMAIL_URL:
    globals().update(env.email_url_config(EMAIL_URL))
EMAIL_TIMEOUT = env.int("EMAIL_TIMEOUT", default=30)
MAILBOX_URL = env.str("MAILBOX_URL", default="")
MAILBOX_CA_FILE = env.str("MAILBOX_CA_FILE", default="")
DEFAULT_FROM_EMAIL = env.str(
    "DEFAULT_FROM_EMAIL", default=f"complaints@{urlsplit(SITE_URL).hostname if _https else 'localhost'}"
)

# Access

AUTHENTICATION_BACKENDS = ["allauth.account.auth_backends.AuthenticationBackend"]
AUTH_PASSWORD_VALIDATORS = [
    {"NAME": "django.contrib.auth.password_validation.MinimumLengthValidator", "OPTIONS": {"min_length": 10}},
    {"NAME": "django.contrib.auth.password_validation.CommonPasswordValidator"},
    {"NAME": "django.contrib.auth.password_validation.UserAttributeSimilarityValidator"},
]
LOGIN_URL = LOGOUT_REDIRECT_URL = "account_login"
SESSION_COOKIE_AGE = 12 * 3600
REQUIRE_STAFF_MFA = True  # only the demo turns this off
ACCOUNT_LOGIN_METHODS = {"email"}
ACCOUNT_SIGNUP_FIELDS = ["email*", "password1*", "password2*"]
ACCOUNT_RATE_LIMITS = {"lodge": env.str("LODGE_RATE", default="20/h") + "/key"}
MESSAGE_RATE = env.str("MESSAGE_RATE", default="20/h")
ATTACHMENT_MB_RATE = env.str("ATTACHMENT_MB_RATE", default="500/d")
ACCOUNT_ADAPTER = "brokerage.access.sign_in.AccountAdapter"
ACCOUNT_FORMS = {
    "reset_password": "brokerage.access.password_links.ResetForm",
    "user_token": "brokerage.access.password_links.LinkForm",
}
ACCOUNT_EMAIL_VERIFICATION = "none"  # the invitation proves the address
ACCOUNT_EMAIL_UNKNOWN_ACCOUNTS = False
ACCOUNT_EMAIL_SUBJECT_PREFIX = ""
ACCOUNT_LOGIN_ON_PASSWORD_RESET = True  # which still asks for the second factor
ACCOUNT_SESSION_REMEMBER = True
ACCOUNT_REAUTHENTICATION_METHODS = {"password", "mfa"}
MFA_ADAPTER = "brokerage.access.second_factor.MfaAdapter"
MFA_SUPPORTED_TYPES = ["totp", "recovery_codes"]
MFA_ALLOW_UNVERIFIED_EMAIL = True
MFA_TOTP_ISSUER = "Tickcourt"
MFA_TOTP_TOLERANCE = 1
AUTHENTICATOR_KEY = env.str("AUTHENTICATOR_KEY", default="")
OLD_AUTHENTICATOR_KEY = env.str("OLD_AUTHENTICATOR_KEY", default="")

OIDC_ISSUER = env.str("OIDC_ISSUER", default="").rstrip("/")
OIDC_EXTERNAL_ID_CLAIM = env.str("OIDC_EXTERNAL_ID_CLAIM", default="")
SOCIALACCOUNT_ADAPTER = "brokerage.access.openid.OpenIdAdapter"
SOCIALACCOUNT_LOGIN_ON_GET = True  # the content security policy lets no form lead to another host
SOCIALACCOUNT_PROVIDERS: dict[str, Any] = {}
if OIDC_ISSUER:
    SOCIALACCOUNT_PROVIDERS["openid_connect"] = {
        "APP": {
            "provider_id": "broker",
            "name": env.str("OIDC_NAME", default=urlsplit(OIDC_ISSUER).hostname),
            "client_id": env.str("OIDC_CLIENT_ID"),
            "secret": env.str("OIDC_CLIENT_SECRET"),
            "settings": {"server_url": OIDC_ISSUER, "oauth_pkce_enabled": True},
        }
    }

# Admin and API

_lightness = {50: 97, 100: 94, 200: 89, 300: 81, 400: 71, 500: 60, 600: 47, 700: 41, 800: 35, 900: 30, 950: 23}
_blues = {str(shade): f"oklch({light}% {min(0.11, (100 - light) / 200)} 245)" for shade, light in _lightness.items()}
UNFOLD: dict[str, Any] = {
    "SITE_TITLE": "Tickcourt",
    "SITE_HEADER": "Tickcourt",
    "SITE_SYMBOL": "balance",
    "SITE_URL": None,
    "ACCOUNT": {
        "navigation": [
            {"title": "Change password", "link": "/accounts/password/change/"},
            {"title": "Second factor", "link": "/accounts/2fa/"},
        ]
    },
    "COLORS": {"primary": _blues},
    "SIDEBAR": {"navigation": "disputes.admin.sidebar.navigation"},
    "DASHBOARD_CALLBACK": "disputes.admin.home.dashboard",
    "STYLES": [f"{STATIC_URL}desk.css"],
    "SCRIPTS": [f"{STATIC_URL}desk.js"],
    "SITE_FAVICONS": [{"rel": "icon", "type": "image/svg+xml", "href": f"{STATIC_URL}tickcourt.svg"}],
}
REST_FRAMEWORK: dict[str, Any] = {
    # Tokens only: basic authentication would take a staff password with no second factor.
    "DEFAULT_AUTHENTICATION_CLASSES": ["disputes.api.access.BearerAuthentication"],
    "DEFAULT_PERMISSION_CLASSES": ["disputes.api.access.HasScope"],
    "DEFAULT_PARSER_CLASSES": ["disputes.api.transport.JsonParser", "rest_framework.parsers.MultiPartParser"],
    "DEFAULT_RENDERER_CLASSES": ["rest_framework.renderers.JSONRenderer"],
    "DEFAULT_PAGINATION_CLASS": "disputes.api.transport.Pages",
    "DEFAULT_SCHEMA_CLASS": "disputes.api.schema.Schema",
    "DEFAULT_METADATA_CLASS": None,
    "EXCEPTION_HANDLER": "disputes.api.transport.answer_error",
    "UNICODE_JSON": False,  # an error may quote a lone surrogate, which UTF-8 cannot hold
}
SPECTACULAR_SETTINGS: dict[str, Any] = {
    "TITLE": "Tickcourt API",
    "VERSION": "1",
    "DESCRIPTION": "For a broker's own portal and bridge. Sums are decimal strings, and times carry a zone.",
    "SCHEMA_PATH_PREFIX": "/api/v1",
    "COMPONENT_SPLIT_REQUEST": True,
    "SERVE_INCLUDE_SCHEMA": False,
    "SERVE_AUTHENTICATION": [],
    "SWAGGER_UI_DIST": "SIDECAR",
    "SWAGGER_UI_FAVICON_HREF": "SIDECAR",
    "SWAGGER_UI_SETTINGS": {"deepLinking": True, "validatorUrl": None, "defaultModelsExpandDepth": 0},
    "ENUM_GENERATE_CHOICE_DESCRIPTION": False,
    "ENUM_NAME_OVERRIDES": {
        "ComplaintKind": "disputes.api.bodies.KINDS",
        "Channel": "disputes.api.bodies.CHANNELS",
        "Claim": "disputes.api.bodies.CLAIMS",
        "Category": "disputes.api.bodies.CATEGORIES",
        "ComplaintState": "disputes.api.shapes.STATES",
        "EntryKind": "disputes.api.shapes.ENTRY_KINDS",
        "MessageKind": "disputes.api.shapes.MESSAGE_KINDS",
        "LetterKind": "disputes.models.correspondence.LetterKind",
        "PlatformState": "ledger.models.Handover.State",
    },
}

# `brokerage` may not import `disputes`, yet its forms must offer the rulebooks by name.
RULEBOOK_NAMES = "disputes.terms.rulebook_names"

# Logs

LOG_FORMAT = env.str("LOG_FORMAT", default="json" if _https or CELERY_BROKER_URL else "text")
LOG_LEVEL = env.str("LOG_LEVEL", default="INFO" if LOG_FORMAT == "json" else "WARNING").upper()
LOGGING: dict[str, Any] = {
    "version": 1,
    "disable_existing_loggers": False,
    "formatters": {
        "text": {"format": "%(asctime)s %(levelname)s %(name)s: %(message)s"},
        "json": {
            "()": "pythonjsonlogger.json.JsonFormatter",
            "fmt": "%(levelname)s %(name)s %(process)d %(message)s",
            "rename_fields": {"levelname": "level", "name": "logger"},
            "timestamp": True,
        },
    },
    "handlers": {"stderr": {"class": "logging.StreamHandler", "formatter": LOG_FORMAT}},
    "root": {"handlers": ["stderr"], "level": LOG_LEVEL},
    "loggers": {
        "django": {"handlers": [], "level": LOG_LEVEL},
        # These report every step of every letter.
        "fontTools": {"level": "ERROR"},
        "weasyprint": {"level": "ERROR"},
        "matplotlib": {"level": "WARNING"},
    },
}
