package cli

import (
	"fmt"
	"slices"
	"time"

	"github.com/spf13/cobra"

	"github.com/ouwatch/ouwatch/internal/cli/output"
	"github.com/ouwatch/ouwatch/internal/daemon/control"
	"github.com/ouwatch/ouwatch/internal/incident"
)

func newSilenceCommand() *cobra.Command {
	var f askFlags
	var end string
	request := control.Silence{ID: control.NewID()}
	cmd := &cobra.Command{
		Use:   "silence WATCH PATTERN --for DURATION",
		Short: "Stop the delivery of some series' alerts for a time",
		Long: `Keep the alerts of the series that match from every receiver, as during a repair.
They still reach NATS and the dashboard. What is open at the end is delivered then.

In PATTERN, * stands for any text and ? for one character. A sensor's name also
covers its axes: pump7 stands for pump7.x, pump7.y and pump7.z. Once this has
succeeded, no restart or takeover undoes it.`,
		Example: `  ouwatch silence vibration 'pump7*' --for 2h --reason 'new bearing'
  ouwatch silence --end 7c1f09be52a4`,
		Args: func(cmd *cobra.Command, args []string) error {
			if cmd.Flags().Changed("end") {
				return cobra.ExactArgs(0)(cmd, args)
			}
			return cobra.ExactArgs(2)(cmd, args)
		},
		RunE: func(cmd *cobra.Command, args []string) error {
			if len(args) == 0 {
				return endSilence(cmd, &f, end)
			}
			request.Watch, request.Pattern = args[0], args[1]
			return addSilence(cmd, &f, request)
		},
	}
	f.register(cmd)
	cmd.Flags().StringVar(&request.For, "for", "", "how long it lasts: a `duration` such as 30m, 2h or 7d")
	cmd.Flags().StringVar(&request.Until, "until", "", "when it ends: a `time` such as 2030-01-31T09:00:00Z")
	cmd.Flags().StringVar(&request.Reason, "reason", "", "why, as `text` for whoever lists it")
	cmd.Flags().StringVar(&end, "end", "", "end the silence with this `id` now")
	cmd.MarkFlagsOneRequired("for", "until", "end")
	cmd.MarkFlagsMutuallyExclusive("for", "until", "end")
	return cmd
}

func addSilence(cmd *cobra.Command, f *askFlags, request control.Silence) error {
	if _, err := request.Silence(request.ID); err != nil {
		return usageError{err}
	}
	answers, err := f.askAny(cmd, control.SilenceSubject, request)
	for _, s := range mergeLists(answers).Silences {
		fmt.Fprintf(cmd.OutOrStdout(), "silenced %s\nto end it sooner: ouwatch silence --end %s\n", describeSilence(s), output.Printable(s.ID))
	}
	if err == nil && !slices.ContainsFunc(answers, func(a control.Answer) bool { return len(a.Series) > 0 }) {
		fmt.Fprintln(cmd.ErrOrStderr(), "no series matches the pattern yet: is it spelt as the dashboard lists them?")
	}
	return err
}

func endSilence(cmd *cobra.Command, f *askFlags, id string) error {
	answers, err := f.askAny(cmd, control.EndSilenceSubject, control.ByID{ID: id})
	for _, s := range mergeLists(answers).Silences {
		fmt.Fprintln(cmd.OutOrStdout(), "ended the silence of", output.Printable(s.Watch+"/"+s.Pattern.String()))
	}
	return err
}

func describeSilence(s incident.Silence) string {
	text := fmt.Sprintf("%s/%s for %s, until %s", s.Watch, s.Pattern, roughly(time.Until(s.Until)), s.Until.Format(time.RFC3339))
	if s.Reason != "" {
		text += ": " + s.Reason
	}
	return output.Printable(text)
}
