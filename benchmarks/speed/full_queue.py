"""python -m benchmarks.speed.full_queue COUNT: fills an empty site with made-up complaints, and times its queue."""

import json
import os
import sys

import django

if __name__ == "__main__":
    os.environ["DJANGO_SETTINGS_MODULE"] = "brokerage.site.settings"
    django.setup()
    from benchmarks.speed import searches

    print(json.dumps(searches.fill_and_time(int(sys.argv[1]))))
