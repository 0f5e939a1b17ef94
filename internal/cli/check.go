package cli

import (
	"cmp"
	"fmt"
	"io"
	"maps"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"github.com/ouwatch/ouwatch/internal/cli/output"
	"github.com/ouwatch/ouwatch/internal/config"
	"github.com/ouwatch/ouwatch/rolling"
)

func newCheckCommand() *cobra.Command {
	var path string
	var names []string
	cmd := &cobra.Command{
		Use:   "check [NAME...]",
		Short: "Check a config file",
		Long: `Check a config file as run would, and say what it sets up. Nothing is started or
contacted. The exit status is 0 for a valid file, and 2 otherwise.

For each NAME of a series, it says which [[watch.series]] table that would get.`,
		Example: "  ouwatch check --config /etc/ouwatch/config.toml",
		RunE: func(cmd *cobra.Command, args []string) error {
			cfg, err := config.Load(path)
			if err != nil {
				return usageError{err}
			}
			for _, warning := range cfg.Warnings {
				fmt.Fprintln(cmd.ErrOrStderr(), "warning:", output.Printable(warning))
			}
			return describeConfig(cmd.OutOrStdout(), path, cfg, append(args, names...))
		},
	}
	registerConfigFlag(cmd, &path)
	cmd.Flags().StringArrayVar(&names, "series", nil, "say which settings the series of this `name` would get, as for a NAME")
	return cmd
}

func describeConfig(w io.Writer, path string, cfg *config.Config, names []string) error {
	var b strings.Builder
	line := func(label, format string, args ...any) {
		fmt.Fprintf(&b, "  %-8s %s\n", label, output.Printable(fmt.Sprintf(format, args...)))
	}
	fmt.Fprintf(&b, "%s is valid.\n", output.Printable(path))
	if cfg.NATS.URL == "" {
		line("nats", "embedded at %s, with its state in %s", cfg.NATS.Listen, cfg.State.Dir)
	} else {
		line("nats", "%s", cfg.NATS.Client())
	}
	if cfg.NATS.MQTTListen != "" {
		line("mqtt", "%s", cfg.NATS.MQTTListen)
	}
	line("http", "%s", cfg.HTTP.Listen)
	if cfg.Cluster != nil {
		line("cluster", "%d partitions", cfg.Cluster.Partitions)
	}
	for _, watch := range cfg.Watches {
		line("watch", "%s: %s", watch.Name, describeWatch(watch))
		if watch.Preset != "" {
			line("", "the preset %s comes to:", watch.Preset)
		}
		for _, setting := range watch.PresetInForce() {
			line("", "  %s", setting)
		}
		for i, table := range watch.Series {
			line("", "series %d, match = %q, sets %s", i+1, table.Match, cmp.Or(strings.Join(table.Keys, ", "), "nothing"))
		}
		for _, name := range names {
			if _, i := watch.Engine().For(name); i >= 0 {
				line("", "%q gets series %d, match = %q: %s", name, i+1, watch.Series[i].Match, describeWatch(watch.Series[i].Watch))
			} else {
				line("", "%q matches no series table, and gets the watch's own settings", name)
			}
		}
	}
	for _, receiver := range cfg.Notify {
		text := strings.TrimSpace(receiver.Kind + " " + receiver.Name)
		if receiver.MinSeverity != "" {
			text += ", from " + receiver.MinSeverity + " up"
		}
		if receiver.Group > 0 {
			text += ", in groups of " + receiver.Group.String()
		}
		if receiver.Repeat > 0 {
			text += ", with a reminder every " + receiver.Repeat.String()
		}
		if len(receiver.Headers) > 0 {
			text += ", with the headers " + strings.Join(slices.Sorted(maps.Keys(receiver.Headers)), ", ")
		}
		line("notify", "%s", text)
	}
	_, err := io.WriteString(w, b.String())
	return err
}

func describeWatch(w config.Watch) string {
	e := w.Engine().WithDefaults()
	parts := []string{cmp.Or(strings.Join(w.Quote, " and "), strings.Join(w.Value.List, ", "), w.Value.Field, "value") + " on " + w.Subject}
	if w.Durable {
		parts = append(parts, "durable")
	}
	if w.Time == "" {
		parts = append(parts, "no time field")
	}
	if e.Bar > 0 {
		parts = append(parts, fmt.Sprintf("bars of %v", config.Extent{Duration: e.Bar}))
	}
	if e.Transform != rolling.None {
		parts = append(parts, string(e.Transform))
	}
	return strings.Join(append(parts,
		fmt.Sprintf("window %v, hop %v", config.Extent(e.Window), config.Extent(e.Hop)),
		cmp.Or(strings.Join(e.Models, ", "), "no models")), "; ")
}
