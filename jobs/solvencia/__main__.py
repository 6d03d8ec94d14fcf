from solvencia.cli.main import main

main(prog_name="solvencia")
