package cli

import (
	"fmt"
	"io"
	"path/filepath"
	"slices"
	"strings"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/ouwatch/ouwatch/engine"
	"github.com/ouwatch/ouwatch/internal/cli/output"
	"github.com/ouwatch/ouwatch/internal/web"
)

// reportFlag is --report, which fit and replay share.
type reportFlag struct {
	path   string
	report *web.Report // nil without the flag
}

func (f *reportFlag) register(cmd *cobra.Command) {
	cmd.Flags().StringVar(&f.path, "report", "", "also write the plots to this HTML `file`, which needs no other")
	_ = cmd.MarkFlagFilename("report", "html")
}

// begin starts a report of the input, if one was asked for.
func (f *reportFlag) begin(inputs []string, cfg engine.Config) error {
	switch f.path {
	case "":
		return nil
	case "-":
		return usagef("--report needs a file, as standard output has the estimates: name one, such as report.html")
	}
	f.report = web.NewReport(cfg)
	return checkOutput("report", f.path, inputs)
}

func (f *reportFlag) observe(sink engine.Sink) engine.Sink {
	if f.report == nil {
		return sink
	}
	return f.report.Observe(sink)
}

// writeReport writes the report, if one was asked for.
func (a *analysis) writeReport(cmd *cobra.Command) error {
	if a.page.report == nil {
		return nil
	}
	return a.writePage(cmd, a.page.report.Write)
}

// writePage writes the file of --report, under a heading that says how it was made.
func (a *analysis) writePage(cmd *cobra.Command, write func(io.Writer, web.Heading) error) error {
	paths := cmd.Flags().Args()
	input := filepath.Base(paths[0]) + andMore(paths)
	heading := web.Heading{Title: input, Command: commandLine(cmd, input), Version: version()}
	if input == "-" {
		heading.Title = "standard input"
	}
	for _, reason := range engine.Reasons() {
		if d := a.drops[reason]; d != nil {
			heading.Notes = append(heading.Notes, fmt.Sprintf("Dropped %s as %s.", output.Grouped(d.count), reason))
		}
	}
	if err := writeOutput("report", a.page.path, func(w io.Writer) error { return write(w, heading) }); err != nil {
		return err
	}
	fmt.Fprintln(cmd.ErrOrStderr(), "wrote", output.Printable(a.page.path))
	return nil
}

// commandLine says how the numbers were made. It names no folder, as reports get passed on.
func commandLine(cmd *cobra.Command, input string) string {
	words := []string{cmd.CommandPath(), input}
	cmd.Flags().Visit(func(f *pflag.Flag) {
		value := f.Value.String()
		if list, ok := f.Value.(pflag.SliceValue); ok {
			value = strings.Join(list.GetSlice(), ",")
		} else if kind, _ := pflag.UnquoteUsage(f); kind == "file" {
			value = filepath.Base(value)
		}
		if !slices.Contains([]string{"report", "json", "csv"}, f.Name) {
			words = append(words, "--"+f.Name+"="+value)
		}
	})
	return strings.Join(words, " ")
}
