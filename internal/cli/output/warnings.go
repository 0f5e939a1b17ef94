package output

import (
	"fmt"
	"io"
	"strings"

	"github.com/ouwatch/ouwatch/engine"
)

// writeWarnings lists an estimate's warnings in full.
func writeWarnings(b *strings.Builder, warnings []engine.Warning) {
	for _, w := range warnings {
		fmt.Fprintf(b, "\nwarning %s\n", Printable(w.Code+": "+w.Message))
	}
}

// warningCodes returns the codes of an estimate's warnings, with spaces between.
func warningCodes(e *engine.Estimate) string {
	codes := make([]string, len(e.Warnings))
	for i, w := range e.Warnings {
		codes[i] = w.Code
	}
	return strings.Join(codes, " ")
}

// toldWarning is a kind of warning that has been spelt out for a series.
type toldWarning struct{ watch, series, code string }

// warn writes a line for each warning that is new to the estimate's series.
func (p *Feed) warn(e *engine.Estimate) error {
	for _, w := range e.Warnings {
		key := toldWarning{e.Watch, e.Series, w.Code}
		if p.told[key] {
			continue
		}
		p.told[key] = true
		start := p.start(FormatTime(e.Time), e.Watch, e.Series, e.Seq, "WARN")
		if _, err := io.WriteString(p.w, start+Printable(w.Code+": "+w.Message)+"\n"); err != nil {
			return err
		}
	}
	return nil
}
