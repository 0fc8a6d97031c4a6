from slar.cli.main import main

main()
