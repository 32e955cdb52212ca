from jaxpower.cli.main import main

main()
