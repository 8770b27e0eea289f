#!/usr/bin/env python
from brokerage.site.cli import main

if __name__ == "__main__":
    main()
