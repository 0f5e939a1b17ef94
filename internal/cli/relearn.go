package cli

import (
	"fmt"

	"github.com/spf13/cobra"

	"github.com/ouwatch/ouwatch/internal/cli/output"
	"github.com/ouwatch/ouwatch/internal/daemon/control"
)

func newRelearnCommand() *cobra.Command {
	var f askFlags
	cmd := &cobra.Command{
		Use:   "relearn WATCH SERIES",
		Short: "Have a series learn its baseline again, as after a repair",
		Long: `Have a running ouwatch forget what it has learnt to be normal for a series, and
resolve the incidents that were measured against that.

SERIES also covers the series below it: pump7 stands for pump7.x, pump7.y and
pump7.z. Once this has succeeded, no restart or takeover undoes it.`,
		Example: "  ouwatch relearn vibration pump7",
		Args:    cobra.ExactArgs(2),
		RunE: func(cmd *cobra.Command, args []string) error {
			answers, err := f.ask(cmd, control.RelearnSubject, control.Relearn{Watch: args[0], Series: args[1]})
			for _, a := range answers {
				for _, series := range a.Series {
					fmt.Fprintf(cmd.OutOrStdout(), "%s/%s is learning again\n", output.Printable(args[0]), output.Printable(series))
				}
			}
			return err
		},
	}
	f.register(cmd)
	return cmd
}
