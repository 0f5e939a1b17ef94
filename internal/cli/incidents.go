package cli

import (
	"encoding/json"
	"fmt"
	"io"
	"slices"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"github.com/ouwatch/ouwatch/alerts"
	"github.com/ouwatch/ouwatch/internal/base/span"
	"github.com/ouwatch/ouwatch/internal/cli/output"
	"github.com/ouwatch/ouwatch/internal/daemon/control"
	"github.com/ouwatch/ouwatch/internal/incident"
)

func newIncidentsCommand() *cobra.Command {
	var f askFlags
	var asJSON bool
	cmd := &cobra.Command{
		Use:   "incidents",
		Short: "List the open incidents, and the silences in force",
		Long: `List what is open now in a running ouwatch, the worst first, with the ids that
ouwatch ack takes. The silences in force follow.`,
		Example: `  ouwatch incidents
  ouwatch incidents --config /etc/ouwatch/config.toml --json`,
		Args: cobra.NoArgs,
		RunE: func(cmd *cobra.Command, _ []string) error {
			answers, err := f.askAny(cmd, control.IncidentsSubject, struct{}{})
			if err != nil {
				return err
			}
			if asJSON {
				return json.NewEncoder(cmd.OutOrStdout()).Encode(mergeLists(answers))
			}
			return mergeLists(answers).print(cmd.OutOrStdout())
		},
	}
	f.register(cmd)
	cmd.Flags().BoolVar(&asJSON, "json", false, "print one JSON object, with the lists of the API")
	return cmd
}

type incidentList struct {
	Incidents []incident.Summary `json:"incidents"`
	Silences  []incident.Silence `json:"silences"`
}

// mergeLists takes each thing once, as every member of a cluster lists all.
func mergeLists(answers []control.Answer) incidentList {
	list, seen := incidentList{[]incident.Summary{}, []incident.Silence{}}, map[string]bool{}
	for _, a := range answers {
		for _, in := range a.Incidents {
			if !seen[in.ID] {
				seen[in.ID], list.Incidents = true, append(list.Incidents, in)
			}
		}
		for _, s := range a.Silences {
			if !seen[s.ID] {
				seen[s.ID], list.Silences = true, append(list.Silences, s)
			}
		}
	}
	slices.SortStableFunc(list.Incidents, func(a, b incident.Summary) int {
		return incident.WorstFirst(alerts.Alert{Severity: a.Severity, Size: a.Size}, alerts.Alert{Severity: b.Severity, Size: b.Size})
	})
	return list
}

func (l incidentList) print(w io.Writer) error {
	var b strings.Builder
	if len(l.Incidents) == 0 {
		b.WriteString("no incident is open\n")
	}
	for _, in := range l.Incidents {
		notes := []string{"open for " + roughly(time.Since(in.Since))}
		if len(in.Axes) > 0 {
			notes = append(notes, fmt.Sprint("on ", len(in.Axes), " axes"))
		}
		if in.Acked {
			notes = append(notes, "acknowledged")
		}
		if in.Silenced {
			notes = append(notes, "silenced")
		}
		fmt.Fprintf(&b, "%s  %-8s  %s, %s\n    %s\n", output.Printable(in.ID), output.Printable(in.Severity), describeIncident(in),
			strings.Join(notes, ", "), output.Printable(in.Message))
	}
	for i, s := range l.Silences {
		if i == 0 {
			b.WriteString("\nsilences:\n")
		}
		fmt.Fprintf(&b, "%s  %s\n", output.Printable(s.ID), describeSilence(s))
	}
	_, err := io.WriteString(w, b.String())
	return err
}

func describeIncident(in incident.Summary) string {
	return output.Printable(in.Rule + " on " + in.Watch + "/" + in.Series)
}

// roughly adds a second, so that a moment less than two hours is not 120 minutes.
func roughly(d time.Duration) string { return span.Words(max(d, 0) + time.Second) }

func newAckCommand() *cobra.Command {
	var f askFlags
	cmd := &cobra.Command{
		Use:   "ack ID",
		Short: "Acknowledge an incident, which stops its reminders",
		Long: `Say that somebody has seen an incident. Its reminders stop until it worsens.

ID is that of the incident, as ouwatch incidents lists it, or of one of its alerts.
Once this has succeeded, no restart or takeover undoes it.`,
		Example: "  ouwatch ack 5b03241a3e6855fe0eeb6462efa9e3c1",
		Args:    cobra.ExactArgs(1),
		RunE: func(cmd *cobra.Command, args []string) error {
			answers, err := f.askAny(cmd, control.AckSubject, control.ByID{ID: args[0]})
			for _, in := range mergeLists(answers).Incidents {
				fmt.Fprintln(cmd.OutOrStdout(), "acknowledged", describeIncident(in))
			}
			return err
		},
	}
	f.register(cmd)
	return cmd
}
