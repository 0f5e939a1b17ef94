package cli

import (
	"cmp"
	"fmt"
	"slices"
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
	a.tables = w.Series
	return w.Engine(), nil
}

// registerSettings adds the flags that do what the keys of a watch do.
func (a *analysis) registerSettings(cmd *cobra.Command) {
	f := cmd.Flags()
	for _, s := range config.Settings() {
		if s.Flag == "" || s.Rolling && a.once {
			continue
		}
		switch fallback := s.Default.(type) {
		case string:
			settingFlag(a, cmd, f.String, s, fallback)
		case bool:
			settingFlag(a, cmd, f.Bool, s, fallback)
		case int:
			settingFlag(a, cmd, f.Int, s, fallback)
		case float64:
			settingFlag(a, cmd, f.Float64, s, fallback)
		case []string:
			settingFlag(a, cmd, f.StringSlice, s, fallback)
		case []int:
			settingFlag(a, cmd, f.IntSlice, s, fallback)
		case []float64:
			settingFlag(a, cmd, f.Float64Slice, s, fallback)
		case config.Repeated:
			option(a, cmd, f.StringArray, s.Flag, nil, s.Usage,
				func(c *engine.Config, texts []string) error { return a.set(c, s, config.Repeated(texts)) })
		}
		if s.Choices != nil {
			_ = cmd.RegisterFlagCompletionFunc(s.Flag, cobra.FixedCompletions(s.Choices, cobra.ShellCompDirectiveNoFileComp))
		}
	}
}

func settingFlag[T any](a *analysis, cmd *cobra.Command, define func(string, T, string) *T, s config.Setting, fallback T) {
	option(a, cmd, define, s.Flag, fallback, s.Usage, func(c *engine.Config, value T) error { return a.set(c, s, value) })
}

// set gives a flag's value to the watch, and to its series that have none of their own.
func (a *analysis) set(c *engine.Config, s config.Setting, value any) error {
	err := s.Set(c, value)
	for i, table := range a.tables {
		if err == nil && !slices.Contains(table.Keys, s.Key) {
			err = s.Set(&c.Series[i].Config, value)
		}
	}
	return err
}
