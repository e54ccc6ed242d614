from groundswell.cli import main

main(prog_name="groundswell")
