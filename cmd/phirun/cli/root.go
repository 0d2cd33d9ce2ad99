package cli

import (
	"fmt"

	"github.com/spf13/cobra"
)

func newRootCommand() *cobra.Command {
	root := &cobra.Command{
		Use:               "phirun FILE.toml",
		Args:              cobra.ArbitraryArgs,
		ValidArgsFunction: completeProblemFile,
		SilenceErrors:     true,
		SilenceUsage:      true,
	}
	addLogFlags(root)
	new(selection).addFlags(root)
	root.AddCommand()
	return root
}

func printError(root *cobra.Command, err error) {
	fmt.Fprintln(root.ErrOrStderr(), "phirun:", err)
}
