from towerwake.cli import main

main()
