from hddss.cli import main

main(prog_name="hddss")
