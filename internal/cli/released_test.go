package cli

import (
	"slices"
	"testing"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/ouwatch/ouwatch/internal/dev/testenv"
)

func TestReleasedCommandsAndFlagsRemain(t *testing.T) {
	root := newRootCommand()
	root.InitDefaultCompletionCmd()
	now := commandsAndFlags(root)
	for _, line := range testenv.Released(t, "testdata/released-flags.txt") {
		if !slices.Contains(now, line) {
			t.Errorf("%q is gone, or has another type", line)
		}
	}
}

// commandsAndFlags lists a command, its flags with their types, and those below it.
func commandsAndFlags(cmd *cobra.Command) []string {
	path := cmd.CommandPath()
	lines := []string{path}
	add := func(f *pflag.Flag) {
		lines = append(lines, path+" --"+f.Name+" "+f.Value.Type())
		if f.Shorthand != "" {
			lines = append(lines, path+" -"+f.Shorthand+" is --"+f.Name)
		}
	}
	cmd.InitDefaultVersionFlag()
	cmd.LocalFlags().VisitAll(add)
	cmd.InheritedFlags().VisitAll(add)
	for _, below := range cmd.Commands() {
		lines = append(lines, commandsAndFlags(below)...)
	}
	return lines
}
