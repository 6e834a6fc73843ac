from trochplot.cli import main

main()
