from hinflow.cli import main

main()
