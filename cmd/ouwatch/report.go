package main

import (
	"bytes"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/ouwatch/ouwatch/engine"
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

// begin finds out before the work whether the report can be written. It leaves
// an earlier report as it is, in case the work fails.
func (f *reportFlag) begin(input string, cfg engine.Config) error {
	if f.path == "" {
		return nil
	}
	old, absent := os.Stat(f.path)
	if data, err := os.Stat(input); f.path == "-" || absent == nil && err == nil && os.SameFile(old, data) {
		return usagef("--report %s is not a file for the report: name one, such as report.html", f.path)
	}
	file, err := os.OpenFile(f.path, os.O_WRONLY|os.O_CREATE, 0o666)
	if err != nil {
		return fmt.Errorf("--report: %w", err)
	}
	file.Close()
	if absent != nil {
		os.Remove(f.path)
	}
	f.report = web.NewReport(cfg)
	return nil
}

func (f *reportFlag) observe(sink engine.Sink) engine.Sink {
	if f.report == nil {
		return sink
	}
	return f.report.Observe(sink)
}

// writeReport writes the report, if one was asked for.
func (a *analysis) writeReport(cmd *cobra.Command, input string) error {
	if a.page.report == nil {
		return nil
	}
	heading := web.Heading{Title: filepath.Base(input), Command: commandLine(cmd, input), Version: version()}
	if input == "-" {
		heading.Title = "standard input"
	}
	for _, reason := range engine.Reasons() {
		if d := a.drops[reason]; d != nil {
			heading.Notes = append(heading.Notes, fmt.Sprintf("Dropped %s as %s.", grouped(d.count), reason))
		}
	}
	var page bytes.Buffer
	if err := a.page.report.Write(&page, heading); err != nil {
		return err
	}
	if err := os.WriteFile(a.page.path, page.Bytes(), 0o666); err != nil {
		return fmt.Errorf("--report: %w", err)
	}
	fmt.Fprintln(cmd.ErrOrStderr(), "wrote", printable(a.page.path))
	return nil
}

// commandLine says how the numbers were made. It names no folder, as reports get passed on.
func commandLine(cmd *cobra.Command, input string) string {
	words := []string{cmd.CommandPath(), filepath.Base(input)}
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
