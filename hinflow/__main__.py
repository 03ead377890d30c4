from hinflow.interfaces.cli import main

main()
