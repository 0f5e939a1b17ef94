package cli

import (
	"cmp"
	"fmt"
	"strings"

	"github.com/spf13/cobra"

	"github.com/ouwatch/ouwatch/engine"
	"github.com/ouwatch/ouwatch/internal/config"
)

// registerPreset adds --preset.
func (a *analysis) registerPreset(cmd *cobra.Command) {
	cmd.Flags().StringVar(&a.preset, "preset", "", "start from the settings of this `preset`: "+strings.Join(config.Presets(), ", "))
	_ = cmd.RegisterFlagCompletionFunc("preset", cobra.FixedCompletions(config.Presets(), cobra.ShellCompDirectiveNoFileComp))
}

// startFrom returns the engine's config before the other flags: that of a watch,
// which may be empty, under --preset.
func (a *analysis) startFrom(cmd *cobra.Command, w config.Watch, name string) (cfg engine.Config, err error) {
	if a.preset != "" {
		if w, err = w.WithPreset(a.preset); err != nil {
			return cfg, usageError{fmt.Errorf("--preset: %w", err)}
		}
	}
	a.barIsPresets = !w.Sets("bar") && !cmd.Flags().Changed("bar")
	w.Timezone = cmp.Or(a.input.options.Timezone, w.Timezone)
	w.Name = cmp.Or(w.Name, name)
	return w.Engine(), nil
}
