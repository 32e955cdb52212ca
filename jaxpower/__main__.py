from jaxpower.cli.process import run

run()
