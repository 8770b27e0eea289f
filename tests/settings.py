from brokerage.site.settings import *  # noqa: F403
