// Phirun solves the optimisation problems of a TOML file. Run "phirun --help" for its usage.
package main

import "github.com/phirun/phirun/cmd/phirun/cli"

func main() { cli.Main() }
