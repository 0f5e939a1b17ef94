package cli

import (
	"encoding/json"
	"errors"
	"fmt"
	"net/http"

	"github.com/spf13/cobra"

	"github.com/ouwatch/ouwatch/internal/cli/output"
	"github.com/ouwatch/ouwatch/internal/daemon/control"
)

func newRelearnCommand() *cobra.Command {
	var f natsFlags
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
			return relearn(cmd, &f, control.Relearn{Watch: args[0], Series: args[1]})
		},
	}
	f.register(cmd)
	return cmd
}

func relearn(cmd *cobra.Command, f *natsFlags, order control.Relearn) error {
	conn, err := f.connect()
	if err != nil {
		return fmt.Errorf("%w (is ouwatch running, and is --url right?)", err)
	}
	defer conn.Close()
	request, _ := json.Marshal(order) // it holds only text
	asker, err := control.NewAsker(conn)
	if err == nil {
		err = asker.Ask(control.RelearnSubject, nil, request)
	}
	if err != nil {
		return err
	}
	answers, err := asker.Answers(cmd.Context())
	if errors.Is(err, control.ErrUnanswered) {
		return fmt.Errorf("%w: is it running on this server, and may both users use %s?", err, control.RelearnSubject)
	}
	// Where there are several daemons, most do not have the series.
	var missing error
	done := false
	for _, a := range answers {
		switch a.Code {
		case http.StatusOK:
			done = true
			for _, series := range a.Series {
				fmt.Fprintf(cmd.OutOrStdout(), "%s/%s is learning again\n", output.Printable(order.Watch), output.Printable(series))
			}
		case http.StatusNotFound:
			missing = errors.New(output.Printable(a.Error))
		default:
			err = errors.Join(err, errors.New(output.Printable(a.Error)))
		}
	}
	if err == nil && !done {
		return missing
	}
	return err
}
