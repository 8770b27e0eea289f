from brokerage.site.cli import main

main()
